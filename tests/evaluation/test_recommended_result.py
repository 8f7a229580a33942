"""What docs/results.md says of the recommended strategy, on a sample of its dates. benchmarks/rule.py has them all."""

from dataclasses import replace

from benchmarks.rule import EWMA, OURS, RISK, excess, papers
from benchmarks.rule_trial import main_trials


def test_it_beats_the_papers_six_and_keeps_up_with_ewma(shared, tmp_path):
    for whole in main_trials(tmp_path):
        trial = replace(whole, every=8 * whole.every)
        trial.decide([OURS, EWMA, *papers().values()])
        variance = trial.losses(OURS, RISK)
        assert variance.mean() < 1.03 * trial.losses(EWMA, RISK).mean(), trial.name
        for name, strategy in papers().items():
            assert trial.losses(OURS).mean() < trial.losses(strategy).mean(), (trial.name, name)
            assert excess(trial, trial.losses(strategy, RISK), variance)["t"] > 2, (trial.name, name)
