"""The tables of a finished study, worked out from the scores of its days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.evaluation.metrics import METRIC_LABELS
from otcore.evaluation.significance import _COLUMNS, paired_tests
from otcore.evaluation.study import _warnings
from otcore.evaluation.study._designs import Ledger, Showing, conduct
from otcore.evaluation.study._plan import Contest
from otcore.evaluation.study._settings import StudySettings
from otcore.evaluation.tuning import PARAMETERS, Candidates, best_candidate, comparable_means, describe
from otcore.models import OptimalTransport
from otcore.strategy import Strategy

KEYS = ["loss", "eta", "model"]
SUMMARY = ["expected_loss", "mean", "cvar", "tail_excess", "std", "sharpe"]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What a study found. Every table starts with the columns `loss`, `eta` and `model` (or `baseline`).

    `loss` and `eta` are those that judge, and `model` is the name of a contestant. `expected_loss` is
    the loss that was realised. Walking forward, every date is a test date and then tunes the later ones, so `tuned` and
    `tuning` tell what the next block would use.

    Attributes
    ----------
    summary
        Each tuned model's metrics, averaged over the test days on which it had an answer.
    tuned
        The chosen parameters, and in `edge` those that sit on an edge of their grid.
    tuning
        Every candidate: its mean `expected_loss` on the tuning days, its `failures`, and whether it was `chosen`.
    daily
        The metrics of each test day, NaN where the solve failed, and the `parameters` that were tested.
    significance
        `paired_tests` of the `reference` against each of the others.
    failures
        Each solve with no answer: its phase, date, parameters, error and message.
    pools
        The assets of each day.
    warnings
        What to know before trusting the tables, in sentences.

    Examples
    --------
    >>> from otcore import Empirical
    >>> from otcore.evaluation.study import run_study
    >>> from otcore.market import bundled_market
    >>> rivals = {"Rule": Strategy.recommended(), "Plain": Strategy.recommended(model=Empirical())}
    >>> settings = StudySettings(strategies=rivals, test=("2021-01-01", "2021-12-31"))
    >>> study = run_study(bundled_market(), settings, workers=1)
    >>> study.summary.set_index("model")["expected_loss"].round(2).to_dict()
    {'Rule': 0.29, 'Plain': 0.34}
    """

    settings: StudySettings
    data_name: str
    fingerprint: str
    period: str
    bandwidths: Mapping[str, float] | None
    summary: pd.DataFrame
    tuned: pd.DataFrame
    tuning: pd.DataFrame
    daily: pd.DataFrame
    significance: pd.DataFrame
    failures: pd.DataFrame
    pools: pd.Series
    solves: int
    warnings: tuple[str, ...]
    periods_per_year: float = 252
    _candidates: Mapping[tuple[str, float, str], Candidates] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Study({self.data_name!r}, {len(self.pools)} dates, {self.solves} solves, {len(self.failures)} failed)"

    def losses(self, loss: str, eta: float) -> pd.DataFrame:
        """The realised loss of each test day (rows) and model (columns) under `loss` and `eta`."""
        return _by_date(self.part("daily", loss, eta))

    def contestants(self, loss: str, eta: float) -> dict[str, Candidates]:
        """The candidates of each name under `loss` and `eta`, with those that widening added."""
        return {key[2]: candidates for key, candidates in self._candidates.items() if key[:2] == (loss, eta)}

    def tests(self, loss: str, eta: float, reference: str) -> pd.DataFrame:
        """`paired_tests` of any contestant against the others."""
        return paired_tests(self.losses(loss, eta), reference, self.settings.horizon / self.settings.every)

    def figures(self, loss: str, eta: float) -> pd.DataFrame:
        """`summary` by name, with `annual_return`, `annual_volatility` and `annual_sharpe` of all test blocks together.

        The return is the mean times the periods of a year, and the Sharpe ratio has no risk-free rate.
        """
        table, days = self.part("summary", loss, eta).set_index("model"), self.part("daily", loss, eta)
        squares = days["std"] ** 2 * (1 - 1 / self.settings.horizon) + days["mean"] ** 2
        variance = (squares.groupby(days["model"]).mean() - table["mean"] ** 2).clip(lower=0)
        mean, volatility = self.periods_per_year * table["mean"], np.sqrt(self.periods_per_year * variance)
        sharpe = mean / volatility.where(volatility > 1e-6)
        return table.assign(annual_return=mean, annual_volatility=volatility, annual_sharpe=sharpe)

    def reference(self, loss: str) -> str | None:
        """The name that `significance` sets against the others: the first of optimal transport, or the first named."""
        return _reference(self.settings, loss)

    def winners(self, loss: str, eta: float) -> dict[str, Strategy]:
        """The strategy that each name was tuned to."""
        rows = self.part("tuning", loss, eta)
        tried = [each for candidates in self.contestants(loss, eta).values() for each in candidates.strategies]
        return {name: each for name, each, won in zip(rows["model"], tried, rows["chosen"], strict=True) if won}

    def part(self, table: str, loss: str, eta: float) -> pd.DataFrame:
        """The rows of the table named `table` that `loss` judged at `eta`."""
        if loss not in self.settings.losses or eta not in self.settings.etas:
            raise DataError(
                f"The study has no results for {loss!r} at η = {eta}. "
                f"It ran {listed(self.settings.losses)} at η = {listed(f'{x:g}' for x in self.settings.etas)}."
            )
        rows = getattr(self, table)
        return rows[(rows["loss"] == loss) & (rows["eta"] == eta)]


def assemble(ledger: Ledger) -> Study:
    """Conduct the study that `ledger` is for."""
    plan, showings = ledger.plan, conduct(ledger)
    tuning, daily, failures = _surfaces(showings), _daily(ledger, showings), _failures(ledger, showings)
    tuned = tuning[tuning["chosen"]].drop(columns="chosen").reset_index(drop=True)
    best = ((each.candidates, best_candidate(each.tuning)) for each in showings)
    tuned["edge"] = [", ".join(map(" ".join, grid.edges(at).items())) for grid, at in best if at is not None]
    significance, settings = _significance(plan.settings, daily), plan.settings
    summary = daily.groupby(KEYS, sort=False)[SUMMARY].mean().reset_index()
    separate = len(plan.days["test"]) * min(settings.every / settings.horizon, 1)
    return Study(
        settings=settings,
        data_name=plan.data_name,
        fingerprint=plan.fingerprint,
        period=plan.period,
        bandwidths=plan.bandwidths,
        summary=summary,
        tuned=tuned,
        tuning=tuning,
        daily=daily,
        significance=significance,
        failures=failures,
        pools=pd.Series(list(ledger.pools.values()), pd.DatetimeIndex(list(ledger.pools), name="date"), name="pool"),
        solves=len(ledger.metrics),
        warnings=(
            *_warnings.of_failures(failures, summary),
            *_warnings.of_edges(showings, len(settings.etas)),
            *plan.remarks(),
            *_warnings.of_blocks(len(ledger.gappy), separate, significance),
        ),
        periods_per_year=plan.periods_per_year,
        _candidates={_key(each.contest): each.candidates for each in showings},
    )


def _key(contest: Contest) -> tuple[str, float, str]:
    return contest.judge.name, contest.judge.eta, contest.name


def _surfaces(showings: Sequence[Showing]) -> pd.DataFrame:
    points = pd.DataFrame([point for each in showings for point in each.candidates.points])
    points = points[[name for name in (*PARAMETERS, "candidate") if name in points and name != "cost"]]
    keys = [(*_key(each.contest), x.cost) for each in showings for x in each.candidates.strategies]
    table = pd.DataFrame(keys, columns=[*KEYS, "cost"]).join(points.rename(columns={"eta": "own_eta"}))
    return table.assign(
        expected_loss=np.concatenate([comparable_means(each.tuning) for each in showings]),
        failures=np.concatenate([np.isnan(each.tuning).sum(axis=0) for each in showings]),
        chosen=np.concatenate([np.arange(len(x.candidates)) == best_candidate(x.tuning) for x in showings]),
    )


def _daily(ledger: Ledger, showings: Sequence[Showing]) -> pd.DataFrame:
    days, blank = ledger.plan.days["test"], np.full(len(METRIC_LABELS), np.nan)
    tested = [(day, row) for each in showings for day, row in zip(days, each.tested, strict=True)]
    keys = pd.DataFrame([_key(each.contest) for each in showings], columns=KEYS)
    table = keys.merge(pd.DataFrame({"date": pd.DatetimeIndex(days)}), how="cross")
    table[list(METRIC_LABELS)] = np.array([blank if row is None else ledger.metrics[day, row] for day, row in tested])
    words = [describe(point) for point in ledger.points]
    return table.assign(parameters=["" if row is None else words[row] for _, row in tested])


def _failures(ledger: Ledger, showings: Sequence[Showing]) -> pd.DataFrame:
    tested = {pair for each in showings for pair in zip(ledger.plan.days["test"], each.tested, strict=True)}
    rows = []
    for day, row, *why in ledger.failures:
        trial, phase = ledger.trials[row], "test" if (day, row) in tested else "tuning"
        key = trial.judge.name, trial.judge.eta, trial.name
        rows.append((*key, phase, pd.Timestamp(day), describe(ledger.points[row]), *why))
    return pd.DataFrame(rows, columns=[*KEYS, "phase", "date", "parameters", "error", "message"])


def _by_date(daily: pd.DataFrame) -> pd.DataFrame:
    return daily.pivot(index="date", columns="model", values="expected_loss")[daily["model"].unique()]


def _reference(settings: StudySettings, loss: str) -> str | None:
    contestants = settings.contestants(settings.judge(loss, 0.0))
    ours = (name for name, each in contestants.items() if isinstance(each.strategies[0].model, OptimalTransport))
    return next(ours, next(iter(settings.strategies or ()), None))


def _significance(settings: StudySettings, daily: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (name, eta), part in daily.groupby(["loss", "eta"], sort=False):
        if (reference := _reference(settings, name)) is not None:
            tests = paired_tests(_by_date(part), reference, settings.horizon / settings.every)
            rows += [(name, eta, *row) for row in tests.itertuples()]
    return pd.DataFrame(rows, columns=["loss", "eta", "baseline", *_COLUMNS])
