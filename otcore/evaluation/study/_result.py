"""The tables of a finished study, worked out from the scores of its days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.evaluation._scoring import Scores
from otcore.evaluation.metrics import METRIC_LABELS
from otcore.evaluation.significance import _COLUMNS, paired_tests
from otcore.evaluation.study._plan import Contest, Plan
from otcore.evaluation.study._settings import StudySettings
from otcore.evaluation.tuning import PARAMETERS, Candidates, best_candidate, comparable_means, describe
from otcore.models import OptimalTransport
from otcore.strategy import Strategy

KEYS = ["loss", "eta", "model"]
SUMMARY = ["expected_loss", "mean", "cvar", "tail_excess", "std", "sharpe"]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What a study found. Every table starts with the columns `loss`, `eta` and `model` (or `baseline`).

    `loss` and `eta` are those that judge, and `model` is the name of a contestant.

    Attributes
    ----------
    summary
        Each tuned model's metrics, averaged over the test days on which it had an answer.
    tuned
        The chosen parameters, and in `edge` those that sit on an edge of their grid.
    tuning
        Every candidate: its mean `expected_loss` on the tuning days, its `failures`, and whether it was `chosen`.
    daily
        The metrics of each test day, NaN where the solve failed.
    significance
        `paired_tests` of the `reference` against each of the others.
    failures
        Each solve with no answer: its phase, date, parameters, error and message.
    pools
        The assets of each day.
    warnings
        What to know before trusting the tables, in sentences.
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

    def __repr__(self) -> str:
        return f"Study({self.data_name!r}, {len(self.pools)} dates, {self.solves} solves, {len(self.failures)} failed)"

    def losses(self, loss: str, eta: float) -> pd.DataFrame:
        """The expected loss of each test day (rows) and model (columns) under `loss` and `eta`."""
        return _by_date(self.part("daily", loss, eta))

    def contestants(self, loss: str, eta: float) -> dict[str, Candidates]:
        """The candidates of each name under `loss` and `eta`."""
        return self.settings.contestants(self.settings.judge(loss, eta))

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


def winners(plan: Plan, tuning: Sequence[Scores]) -> list[int]:
    """The trial that each contest sends to the test. A model that never had an answer sends none."""
    losses = np.array([scores.losses for scores in tuning])
    return [x.rows[best] for x in plan.contests if (best := best_candidate(losses[:, x.rows])) is not None]


def assemble(plan: Plan, tuning: Sequence[Scores], test: Sequence[Scores]) -> Study:
    chosen = winners(plan, tuning)
    surfaces, daily = _surfaces(plan, tuning, chosen), _daily(plan, test, chosen)
    everyone = [(contest, at) for contest in plan.contests for at in range(len(contest.rows))]
    best = [everyone[row] for row in chosen]
    tuned = surfaces[surfaces["chosen"]].drop(columns="chosen").reset_index(drop=True)
    tuned["edge"] = [", ".join(map(" ".join, contest.candidates.edges(at).items())) for contest, at in best]
    failed = [
        (*_key(entries[row][0]), phase, day, describe(entries[row][0].candidates.points[entries[row][1]]), *why)
        for phase, days, entries in (("tuning", tuning, everyone), ("test", test, best))
        for day, scores in zip(pd.DatetimeIndex(plan.days[phase]), days, strict=True)
        for row, *why in scores.failures
    ]
    failures = pd.DataFrame(failed, columns=[*KEYS, "phase", "date", "parameters", "error", "message"])
    significance = _significance(plan.settings, daily)
    summary = daily.groupby(KEYS, sort=False)[SUMMARY].mean().reset_index()
    dates = pd.DatetimeIndex(plan.days["tuning"] + plan.days["test"], name="date")
    return Study(
        settings=plan.settings,
        data_name=plan.data_name,
        fingerprint=plan.fingerprint,
        period=plan.period,
        bandwidths=plan.bandwidths,
        summary=summary,
        tuned=tuned,
        tuning=surfaces,
        daily=daily,
        significance=significance,
        failures=failures,
        pools=pd.Series([tuple(scores.pool) for scores in (*tuning, *test)], dates, name="pool"),
        solves=len(tuning) * len(plan.trials) + len(test) * len(chosen),
        warnings=(
            *_failure_warnings(failures, summary),
            *_edge_warnings(best, len(plan.settings.etas)),
            *plan.remarks(),
            *_data_warnings([*tuning, *test], significance),
        ),
    )


def _key(contest: Contest) -> tuple[str, float, str]:
    return contest.judge.name, contest.judge.eta, contest.name


def _surfaces(plan: Plan, tuning: Sequence[Scores], chosen: Sequence[int]) -> pd.DataFrame:
    losses = np.array([scores.losses for scores in tuning])
    points = pd.DataFrame([point for contest in plan.contests for point in contest.candidates.points])
    points = points[[name for name in (*PARAMETERS, "candidate") if name in points and name != "cost"]]
    keys = [(*_key(contest), each.cost) for contest in plan.contests for each in contest.candidates.strategies]
    table = pd.DataFrame(keys, columns=[*KEYS, "cost"]).join(points.rename(columns={"eta": "own_eta"}))
    return table.assign(
        expected_loss=np.concatenate([comparable_means(losses[:, contest.rows]) for contest in plan.contests]),
        failures=np.isnan(losses).sum(axis=0),
        chosen=table.index.isin(chosen),
    )


def _daily(plan: Plan, test: Sequence[Scores], chosen: Sequence[int]) -> pd.DataFrame:
    metrics = np.full((len(plan.contests), len(test), len(METRIC_LABELS)), np.nan)
    answered = [any(row in contest.rows for row in chosen) for contest in plan.contests]
    metrics[answered] = np.stack([scores.metrics for scores in test], axis=1)
    keys = pd.DataFrame(map(_key, plan.contests), columns=KEYS)
    table = keys.merge(pd.DataFrame({"date": pd.DatetimeIndex(plan.days["test"])}), how="cross")
    table[list(METRIC_LABELS)] = metrics.reshape(len(table), -1)
    return table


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


def _failure_warnings(failures: pd.DataFrame, summary: pd.DataFrame) -> Iterator[str]:
    if len(failures):
        counts = [f"{model} {count}" for model, count in failures["model"].value_counts(sort=False).items()]
        yield (
            f"Solves with no answer: {len(failures)} ({listed(counts, 11)}). None was replaced. "
            f"The first: {failures['message'].iloc[0]}"
        )
    lost = summary.loc[summary["expected_loss"].isna(), "model"].unique()
    if len(lost):
        yield f"{listed(lost, 11)} had no answer on any tuning date or on any test date, so its figures are blank."
    if len(short := failures.loc[failures["phase"] == "test", "model"].unique()):
        yield f"The averages of {listed(short, 11)} leave out the test dates with no answer, so they cover other dates."


def _edge_warnings(best: Sequence[tuple[Contest, int]], etas: int) -> Iterator[str]:
    found: dict[str, dict[str, list[str]]] = {}
    for contest, at in best:
        for name, side in contest.candidates.edges(at).items():
            what = f"{describe({name: contest.candidates.points[at][name]})}, its {side} value"
            found.setdefault(contest.name, {}).setdefault(what, []).append(f"{contest.judge.eta:g}")
    for label, places in found.items():
        parts = [what + (f" (η = {', '.join(at)})" if etas > 1 else "") for what, at in places.items()]
        yield f"{label} is tuned to the edge of its grid, so a wider one may do better: {'; '.join(parts)}."


def _data_warnings(days: Sequence[Scores], significance: pd.DataFrame) -> Iterator[str]:
    if gappy := sum(scores.missing > 0 for scores in days):
        yield f"In {gappy} blocks an asset that was held has missing returns. They count as zero."
    if (significance["p_value"].isna() & (significance["days"] > 0)).any():
        yield "The test dates span fewer than two separate blocks, too few for a test that respects their overlap."
