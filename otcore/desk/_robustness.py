"""Which trades survive a change of the settings, and another draw of history."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.desk._decision import SMALLEST
from otcore.desk._forecast import movable
from otcore.desk._proposal import Proposal
from otcore.desk._required import required_trades
from otcore.desk._threads import Progress, each
from otcore.errors import OtcoreError
from otcore.models import Model, OptimalTransport
from otcore.parameters import Move, Share
from otcore.sample import Sample
from otcore.text import counted

REQUIRED, ROBUST, LIKELY, FRAGILE = "required", "robust", "likely", "fragile"
_VERDICTS = REQUIRED, ROBUST, LIKELY, FRAGILE
HISTORY = "history"
_LIKELY = 0.8
_SHARE_STEP = 0.05
_EPS_FACTOR = 1.25
_STATE_STEP = 0.25  # standard deviations
_MOST_STATES = 4  # directions in which x0 moves, each both ways
_LEAST_MOVE = 0.1
Variant = tuple[str, str, Model, Callable[[], Sample]]


@dataclass(frozen=True, eq=False)
class Robustness:
    """Each proposed trade in every variant of the decision. Trades are shares of the account.

    Attributes
    ----------
    table : DataFrame, by asset, in the order of `Proposal.trades`
        The `trade`; its range over the settings (`settings_low`, `settings_high`), over resampled history
        (`history_low`, `history_high`) and over both (`low`, `high`); the share of variants that `agree` on its sign;
        the `verdict`: "robust" if all do, "likely" if four in five do, or else "fragile"; and what it is
        `sensitive_to`. A trade that a limit forces is no conclusion of the model: it is `required`, that is its verdict
        too, and `required_by` names the limit.
    variants : DataFrame, (variants, assets)
        The trades, by the `source` of the change ("ρ", "γ", "ε", "x0" or "history") and its description.
    failures
        The reason of each variant that had no answer. Those count for no verdict.

    Examples
    --------
    >>> from otcore import Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> robustness(propose(bundled_market(), Strategy.recommended(), {"AMD": 1})).table.loc["AMD", "verdict"]
    'robust'
    """

    table: pd.DataFrame
    variants: pd.DataFrame
    failures: dict[str, str]

    @property
    def robust_share(self) -> float:
        """The part of the turnover that is in robust trades."""
        sizes = self.table["trade"].abs()
        return float(sizes[self.table["verdict"] == ROBUST].sum() / (sizes.sum() or 1.0))

    @property
    def summary(self) -> str:
        """How many trades are required, robust, likely and fragile, in sentences."""
        if self.table.empty:
            return "There is nothing to trade, because the account already holds the proposed portfolio."
        required, robust, likely, fragile = (int((self.table["verdict"] == x).sum()) for x in _VERDICTS)
        free, sentences = len(self.table) - required, []
        if required:
            sentences.append(f"Your limits require {required} of {counted(len(self.table), 'trade')}.")
        if not free:
            return sentences[0]
        sentences.append(
            f"Of {counted(free, 'discretionary trade' if required else 'trade')}, {robust or 'none'} "
            f"{'keep their' if robust > 1 else 'keeps its'} direction in all {len(self.variants)} robustness tests."
        )
        if robust:
            sentences.append(f"Robust trades make up {100 * self.robust_share:.0f} % of the amount traded.")
        others = [f"{n} {'is' if n == 1 else 'are'} {word}" for n, word in ((likely, LIKELY), (fragile, FRAGILE)) if n]
        if others:
            sentences.append(f"Of the rest, {' and '.join(others)}." if robust else f"{' and '.join(others)}.")
        if self.failures:
            sentences.append(f"Another {counted(len(self.failures), 'test')} had no solution.")
        return " ".join(sentences)


def robustness(proposal: Proposal, *, resamples: int = 20, seed: int = 0, progress: Progress = None) -> Robustness:
    """Decide again from the same holdings and limits, with one thing changed at a time.

    ======= ==========================================================================================
    ρ       what it leaves above ρ_min, halved and doubled
    γ       a fiber that holds 5 points less and more of the past
    ε       divided and multiplied by 1.25
    x0      each covariate down and up by a quarter of its deviation; with over four, random blends
    history `resamples` draws of the window, in blocks of N^⅓ periods that keep their probabilities
    ======= ==========================================================================================

    A model is varied in the parameters that it has. An absolute ρ keeps its distance from ρ_min as a `Move` does. A
    trade that all but vanishes has not kept its sign. The same `seed` gives the same result.

    Examples
    --------
    >>> from otcore import Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> proposal = propose(bundled_market(), Strategy.recommended(assets=["AMD", "KO", "PG"]), {"AMD": 1})
    >>> robustness(proposal, resamples=3).table["verdict"].sort_index().to_dict()
    {'AMD': 'robust', 'KO': 'robust', 'PG': 'robust'}
    """
    sample, trades = proposal.sample, proposal.trades["trade"]
    model, random = movable(proposal.strategy.model, sample), np.random.default_rng(_checks.whole(seed, "seed", 0))
    variants = [(source, name, other, lambda: sample) for source, name, other in _settings(model, sample)]
    variants += _states(model, sample, random) if hasattr(model, "gamma") else ()
    variants += _histories(model, sample, _checks.whole(resamples, "resamples"), random)

    def decided(other: Model, seen: Callable[[], Sample]) -> Floats:
        varied = replace(proposal.strategy, model=other)
        weights = varied.solve(seen(), start=proposal.solution, search="quick").weights
        return (weights.reindex(proposal.current.index, fill_value=0.0) - proposal.current).to_numpy()

    results = each([partial(decided, *variant[2:]) for variant in variants], len(sample.assets), progress)
    found = {variant[:2]: result for variant, result in zip(variants, results, strict=True)}
    failures = {key[1]: found.pop(key) for key, x in list(found.items()) if isinstance(x, OtcoreError)}
    if not found:
        raise OtcoreError(f"None of the robustness tests has a solution. {next(iter(failures.values()))}")
    index = pd.MultiIndex.from_tuples(list(found), names=["source", "variant"])
    table = pd.DataFrame(list(found.values()), index, proposal.current.index)
    return Robustness(_judged(proposal, table[trades.index]), table, {name: str(x) for name, x in failures.items()})


def _judged(proposal: Proposal, variants: pd.DataFrame) -> pd.DataFrame:
    trades = proposal.trades["trade"]
    source = variants.index.get_level_values("source")
    agrees, table = variants * np.sign(trades) >= SMALLEST / 2, trades.to_frame()
    for prefix, rows in (
        ("", variants),
        ("settings_", variants[source != HISTORY]),
        ("history_", variants[source == HISTORY]),
    ):
        table[f"{prefix}low"], table[f"{prefix}high"] = np.minimum(rows.min(), trades), np.maximum(rows.max(), trades)
    table["agree"] = agrees.mean()
    # A variant that leaves a position alone has shown that no limit forces its trade.
    causes = required_trades(proposal, trades.index[(variants.abs() >= SMALLEST / 2).all()])
    required = table.index.isin(list(causes))
    verdicts = {REQUIRED: required, ROBUST: table["agree"] == 1, LIKELY: table["agree"] >= _LIKELY}
    table["verdict"] = np.select(list(verdicts.values()), list(verdicts), FRAGILE)
    table["sensitive_to"] = [", ".join(source[~column].unique()) for column in agrees.to_numpy(dtype=bool).T]
    return table.assign(required=required, required_by=[causes.get(asset, "") for asset in table.index])


def _settings(model: Model, sample: Sample) -> Iterator[tuple[str, str, Model]]:
    known, changed = vars(model.resolved(sample)), partial(replace, model)
    if isinstance(model, OptimalTransport) and model.eps:
        move = (Move.of(known["rho"], sample, known) or Move(0)).value
        for name, x in {"halved": move / 2**0.5, "doubled": move * 2**0.5}.items() if move else ():
            yield "ρ", f"ρ − ρ_min {name}", changed(rho=Move(x))
        if not move:
            yield "ρ", f"ρ as a move of {_LEAST_MOVE}", changed(rho=Move(_LEAST_MOVE))
    elif known.get("rho"):
        yield from (("ρ", f"ρ {name}", changed(rho=x * known["rho"])) for name, x in (("halved", 0.5), ("doubled", 2)))
    if "gamma" in known:
        share = sample.share_within(known["gamma"])
        for x in sorted({max(share - _SHARE_STEP, 0.0), min(share + _SHARE_STEP, 1.0)} - {share}):
            yield "γ", f"γ holds {100 * x:.3g} %", changed(gamma=Share(x))
    if eps := known.get("eps"):
        for x in sorted({eps / _EPS_FACTOR, min(eps * _EPS_FACTOR, 1.0)} - {eps}):
            yield "ε", f"ε = {x:.3g}", changed(eps=x)


def _states(model: Model, sample: Sample, random: np.random.Generator) -> Iterator[Variant]:
    deviations = sample.covariates.std(ddof=0)
    moving = deviations.index[deviations > 0]
    directions = {str(name): (deviations.index == name).astype(float) for name in moving}
    if len(moving) > _MOST_STATES:
        blends = random.normal(size=(_MOST_STATES, len(deviations)))
        directions = {f"blend {at}": x / np.linalg.norm(x) for at, x in enumerate(blends, 1)}
    for name, direction in directions.items():
        for word, step in (("down", -_STATE_STEP), ("up", _STATE_STEP)):
            yield "x0", f"{name} {word}", model, partial(sample.changed, x0=sample.x0 + step * direction * deviations)


def _histories(model: Model, sample: Sample, count: int, random: np.random.Generator) -> Iterator[Variant]:
    """The circular block bootstrap. The rows drawn stay in the order of time, for the models that weigh by age."""
    size = len(sample)
    length = max(round(size ** (1 / 3)), 1)

    def drawn(rows: np.ndarray) -> Sample:
        tables = {"covariates": sample.covariates.iloc[rows], "returns": sample.returns.iloc[rows]}
        return sample.changed(**tables, probability=sample.probability[rows])

    for number in range(1, count + 1):
        starts = random.integers(size, size=-(-size // length))
        rows = np.sort(((starts[:, None] + np.arange(length)) % size).ravel()[:size])
        yield HISTORY, f"resample {number}", model, partial(drawn, rows)
