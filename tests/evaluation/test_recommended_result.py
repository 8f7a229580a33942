"""What docs/results.md says of the recommended strategy, on a sample of its dates. benchmarks/rule.py has them all."""

from dataclasses import replace

import numpy as np

from benchmarks.rule import EWMA, OURS, RISK, excess, papers
from benchmarks.rule_trial import foreign_trials, main_trials
from benchmarks.shorts import NO_TRANSPORT, nonlinear_shrinkage, rules_of


def test_it_beats_the_papers_six_and_keeps_up_with_ewma(shared, tmp_path):
    for whole in main_trials(tmp_path):
        trial = replace(whole, every=8 * whole.every)
        trial.decide([OURS, EWMA, *papers().values()])
        variance = trial.losses(OURS, RISK)
        assert variance.mean() < 1.03 * trial.losses(EWMA, RISK).mean(), trial.name
        for name, strategy in papers().items():
            assert trial.losses(OURS).mean() < trial.losses(strategy).mean(), (trial.name, name)
            assert excess(trial, trial.losses(strategy, RISK), variance)["t"] > 2, (trial.name, name)


def test_with_short_sales_transport_lowers_the_variance_abroad(shared, tmp_path):
    rules = rules_of("long-short")
    for whole in foreign_trials(tmp_path):
        trial = replace(whole, every=4 * whole.every)
        theirs, ours = (trial.losses(rules[name], RISK) for name in (NO_TRANSPORT, "Recommended"))
        assert excess(trial, theirs, ours)["t"] > 2, trial.name


def test_nonlinear_shrinkage_comes_close_to_the_best_eigenvalues_for_the_samples_vectors():
    true = np.repeat([1.0, 3.0, 10.0], [20, 40, 40])
    returns = np.random.default_rng(0).standard_normal((300, 100)) * np.sqrt(true)
    sample = np.cov(returns, rowvar=False)
    vectors = np.linalg.eigh(sample)[1]
    oracle = (vectors * (true @ vectors**2)) @ vectors.T
    assert np.sum((nonlinear_shrinkage(returns) - oracle) ** 2) < 0.1 * np.sum((sample - oracle) ** 2)
