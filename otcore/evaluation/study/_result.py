"""The tables of a finished study, worked out from the scores of its days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from otcore._checks import Floats, listed
from otcore.errors import DataError
from otcore.evaluation.metrics import METRIC_LABELS
from otcore.evaluation.significance import _COLUMNS, paired_tests
from otcore.evaluation.study._day import Scores, Trial, best_candidate, comparable_means
from otcore.evaluation.study._grid import PARAMETERS, describe, edges, loss_name
from otcore.evaluation.study._plan import Plan
from otcore.evaluation.study._settings import StudySettings
from otcore.models import OptimalTransport

KEYS = ["loss", "eta", "model"]
SUMMARY = ["expected_loss", "mean", "cvar", "tail_excess", "std", "sharpe"]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What a study found. Every table starts with the columns `loss`, `eta` and `model` (or `baseline`).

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
        `paired_tests` of the optimal-transport model against each of the others.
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
        return f"Study({self.data_name!r}, {len(self.pools)} days, {self.solves} solves, {len(self.failures)} failed)"

    def losses(self, loss: str, eta: float) -> pd.DataFrame:
        """The expected loss of each test day (rows) and model (columns) under `loss` and `eta`."""
        rows = self._part("daily", loss, eta)
        return rows.pivot(index="date", columns="model", values="expected_loss")[rows["model"].unique()]

    def _part(self, table: str, loss: str, eta: float) -> pd.DataFrame:
        if loss not in self.settings.losses or eta not in self.settings.etas:
            raise DataError(
                f"The study has no results for {loss!r} at η = {eta}. "
                f"It ran {listed(self.settings.losses)} at η = {listed(f'{x:g}' for x in self.settings.etas)}."
            )
        rows = getattr(self, table)
        return rows[(rows["loss"] == loss) & (rows["eta"] == eta)]


def winners(plan: Plan, tuning: Sequence[Scores]) -> list[int]:
    """The trial that each contest sends to the test. A model that never had an answer sends none."""
    losses = _expected_losses(tuning)
    return [rows[best] for rows in plan.contests if (best := best_candidate(losses[:, rows])) is not None]


def assemble(plan: Plan, tuning: Sequence[Scores], test: Sequence[Scores]) -> Study:
    chosen = winners(plan, tuning)
    surfaces, daily = _surfaces(plan, tuning, chosen), _daily(plan, test, chosen)
    trials = [plan.trials[row] for row in chosen]
    tuned = surfaces[surfaces["chosen"]].drop(columns="chosen").reset_index(drop=True)
    tuned["edge"] = [", ".join(f"{x} {side}" for x, side in edges(t.grid, t.candidate).items()) for t in trials]
    failed = [*_failures(plan, "tuning", tuning, plan.trials), *_failures(plan, "test", test, trials)]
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
            *_edge_warnings(trials, len(plan.settings.etas)),
            *plan.remarks(),
            *_data_warnings([*tuning, *test], significance),
        ),
    )


def _expected_losses(days: Sequence[Scores]) -> Floats:
    return np.array([scores.metrics[:, list(METRIC_LABELS).index("expected_loss")] for scores in days])


def _key(trial: Trial) -> dict[str, Any]:
    return {"loss": loss_name(trial.loss), "eta": trial.loss.eta, "model": trial.label}


def _surfaces(plan: Plan, tuning: Sequence[Scores], chosen: Sequence[int]) -> pd.DataFrame:
    losses = _expected_losses(tuning)
    used = [name for name in PARAMETERS if any(name in trial.candidate for trial in plan.trials)]
    rows = [_key(trial) | {"cost": trial.grid.cost} | trial.candidate for trial in plan.trials]
    return pd.DataFrame(rows, columns=[*KEYS, "cost", *used]).assign(
        expected_loss=np.concatenate([comparable_means(losses[:, contest]) for contest in plan.contests]),
        failures=np.isnan(losses).sum(axis=0),
        chosen=np.isin(np.arange(len(rows)), chosen),
    )


def _daily(plan: Plan, test: Sequence[Scores], chosen: Sequence[int]) -> pd.DataFrame:
    metrics = np.full((len(plan.trials), len(test), len(METRIC_LABELS)), np.nan)
    metrics[list(chosen)] = np.stack([scores.metrics for scores in test], axis=1)
    rows = [next((row for row in contest if row in chosen), contest[0]) for contest in plan.contests]
    keys = pd.DataFrame([_key(plan.trials[row]) for row in rows])
    table = keys.merge(pd.DataFrame({"date": pd.DatetimeIndex(plan.days["test"])}), how="cross")
    table[list(METRIC_LABELS)] = metrics[rows].reshape(len(table), -1)
    return table


def _failures(plan: Plan, phase: str, days: Sequence[Scores], trials: Sequence[Trial]) -> Iterator[tuple[Any, ...]]:
    for day, scores in zip(pd.DatetimeIndex(plan.days[phase]), days, strict=True):
        for row, error, message in scores.failures:
            yield *_key(trials[row]).values(), phase, day, describe(trials[row].candidate), error, message


def _significance(settings: StudySettings, daily: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (name, eta), part in daily.groupby(["loss", "eta"], sort=False):
        losses = part.pivot(index="date", columns="model", values="expected_loss")[part["model"].unique()]
        if (reference := OptimalTransport.label(settings._loss(name, eta))) in losses:
            tests = paired_tests(losses, reference, settings.horizon / settings.every)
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
        yield f"{listed(lost, 11)} had no answer on any tuning day or on any test day, so its figures are blank."
    if len(short := failures.loc[failures["phase"] == "test", "model"].unique()):
        yield f"The averages of {listed(short, 11)} leave out the test days with no answer, so they cover other days."


def _edge_warnings(trials: Sequence[Trial], etas: int) -> Iterator[str]:
    found: dict[str, dict[str, list[str]]] = {}
    for trial in trials:
        for name, side in edges(trial.grid, trial.candidate).items():
            what = f"{describe({name: trial.candidate[name]})}, its {side} value"
            found.setdefault(trial.label, {}).setdefault(what, []).append(f"{trial.loss.eta:g}")
    for label, places in found.items():
        parts = [what + (f" (η = {', '.join(at)})" if etas > 1 else "") for what, at in places.items()]
        yield f"{label} is tuned to the edge of its grid, so a wider one may do better: {'; '.join(parts)}."


def _data_warnings(days: Sequence[Scores], significance: pd.DataFrame) -> Iterator[str]:
    if gappy := sum(scores.missing > 0 for scores in days):
        yield f"In {gappy} blocks an asset that was held has missing returns. They count as zero."
    if (significance["p_value"].isna() & (significance["days"] > 0)).any():
        yield "The test days span fewer than two separate blocks, too few for a test that respects their overlap."
