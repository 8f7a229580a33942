"""What to know before trusting the tables of a study, in sentences."""

from collections.abc import Iterator, Sequence

import pandas as pd

from otcore.evaluation.study._designs import Showing
from otcore.evaluation.tuning import best_candidate, describe
from otcore.text import counted, listed

_FEW_BLOCKS = 24


def of_failures(failures: pd.DataFrame, summary: pd.DataFrame) -> Iterator[str]:
    if len(failures):
        counts = [f"{model} {count}" for model, count in failures["model"].value_counts(sort=False).items()]
        yield (
            f"{counted(len(failures), 'solve')} had no answer ({listed(counts, 11)}), and no other portfolio was used "
            f"instead. The first failed for this reason: {failures['message'].iloc[0]}"
        )
    lost = summary.loc[summary["expected_loss"].isna(), "model"].unique()
    if len(lost):
        yield f"{listed(lost, 11)} had no answer on any tuning date or on any test date, so its figures are blank."
    if len(short := failures.loc[failures["phase"] == "test", "model"].unique()):
        yield f"The averages of {listed(short, 11)} omit the test dates with no answer, so compare them with care."


def of_edges(showings: Sequence[Showing], etas: int) -> Iterator[str]:
    found: dict[str, dict[str, list[str]]] = {}
    for each in showings:
        if (best := best_candidate(each.tuning)) is not None:
            for name, side in each.candidates.edges(best).items():
                what = f"{describe({name: each.candidates.points[best][name]})}, its {side} value"
                found.setdefault(each.contest.name, {}).setdefault(what, []).append(f"{each.contest.judge.eta:g}")
    for label, places in found.items():
        parts = [what + (f" (η = {', '.join(at)})" if etas > 1 else "") for what, at in places.items()]
        yield f"{label} is tuned to the edge of its grid, so a wider one may do better: {'; '.join(parts)}."


def of_blocks(gappy: int, separate: float, significance: pd.DataFrame) -> Iterator[str]:
    if gappy:
        yield f"In {counted(gappy, 'block')} an asset that was held has missing returns. They count as zero."
    if (significance["p_value"].isna() & (significance["days"] > 0)).any():
        yield "The test dates span too few separate blocks for a test that respects their overlap."
    elif len(significance) and separate < _FEW_BLOCKS:
        yield f"The test has only about {separate:.0f} separate blocks, so it can detect only a large difference."
