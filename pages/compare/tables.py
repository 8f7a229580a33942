"""The comparison of a view, and its words and tables."""

import pandas as pd

from otcore import Solution, glossary
from otcore.evaluation.compare import Comparison, standards
from otcore.evaluation.metrics import BENCHMARK_LABELS, HIGHER_IS_BETTER, METRIC_LABELS, missing_returns
from otcore.plots.style import model_color
from otcore.solvers._few_positions import SearchNote
from otcore.text import listed
from pages.common import figure_table
from pages.common.ui import means_aside
from pages.common.view import View

LABELS = (
    METRIC_LABELS
    | BENCHMARK_LABELS
    | {
        "std": "Volatility (%)",
        "effective_assets": "Effective assets",
        "largest_weight": "Largest weight (%)",
        "assets_held": "Assets held",
    }
)
_DECIMALS = {"expected_loss": 3, "mean": 3, "effective_assets": 1, "largest_weight": 1, "assets_held": 0}


def comparison(view: View) -> Comparison:
    answers = {label: view.answer(model) for label, model in view.models.items()}
    solved = any(isinstance(answer, Solution) for answer in answers.values())
    year = view.market.periods_per_year
    against = standards(view.constraints if solved else None, view.future, year)
    return Comparison.of(answers, view.loss, view.future, year, since=view.date, **against)


def figures(result: Comparison) -> pd.DataFrame:
    """The metrics, where there are any, and the concentration of each portfolio."""
    concentration = result.concentration.assign(largest_weight=lambda table: 100 * table["largest_weight"])
    return (concentration if result.metrics.empty else result.metrics.join(concentration)).rename_axis("model")


def show_figures(view: View, result: Comparison) -> None:
    """Draw `figures`, with the best of each metric marked and a row for each model that has no answer."""
    table, rows = figures(result), {}
    for label, model in view.models.items():
        ignores = label in result.solutions and result.solutions[label].ignores_data
        rows[label] = figure_table.Row(model.title, model_color(model), label + ", ignores the data" * ignores)
    figure_table.show(table, "Model", rows, {name: _column(view, result, name) for name in table})


def headline(view: View, result: Comparison) -> str:
    """What happened, in plain text, whoever won."""
    ours, count = view.label, len(view.future)
    if not count:
        return f"Today's portfolios cannot be judged yet, because the data ends on {view.date:%Y-%m-%d}."
    losses = result.metrics["expected_loss"]
    span = f"Over the {count} {view.period}{'s' * (count > 1)} to {view.future.index[-1]:%Y-%m-%d}"
    if losses.max() - losses.min() < 5e-4 and len(losses) > 1:
        return f"{span}, every portfolio had a realised loss of {losses.min():.3f}."
    best = losses.idxmin()
    leader = f"“{view.models[best].title}” had the lowest realised loss, {losses.min():.3f}"
    if ours not in losses or ours == best:
        return f"{span}, {leader}."
    place = int(losses.rank(method="min")[ours])
    return f"{span}, {leader}. Optimal transport ranked {place} of {len(losses)}, with {losses[ours]:.3f}."


def cautions(view: View, result: Comparison) -> list[str]:
    """What the reader must know before trusting the figures, in plain text."""
    found = [aside] if (aside := means_aside(view)) else []
    if 0 < len(view.future) < view.horizon:
        found.append(
            f"The test period is short: the data ends after {len(view.future)} of the {view.horizon} {view.period}s."
        )
    if view.x0:
        found.append(
            f"x₀ is overridden ({listed(view.x0)}). The portfolios are chosen for a hypothetical state"
            + (", but are judged on the returns that followed the real one." if len(view.future) else ".")
        )
    if left_out := [f"{asset} ({why})" for asset, why in view.sample.unavailable.items()]:
        found.append(f"These assets have a weight of zero: {listed(left_out, 3)}.")
    if result.solutions and view.future.isna().to_numpy().any():
        held = result.weights.abs().max(axis=1)
        if len(gaps := missing_returns(held[held.index.isin(view.future.columns)], view.future)):
            found.append(f"Missing returns in the test period count as 0 for {listed(gaps.index)}.")
    if unproved := [label for label, solution in result.solutions.items() if not solution.proved]:
        found.append(
            "With the position limits, these portfolios are the best that were found, but are not proved optimal: "
            f"{', '.join(unproved)}."
        )
    notes = {
        label: [x for x in each.notes if not isinstance(x, SearchNote)] for label, each in result.solutions.items()
    }
    for note in dict.fromkeys(note for some in notes.values() for note in some):
        labels = [label for label, some in notes.items() if note in some]
        found.append(note if len(labels) == len(notes) else f"{', '.join(labels)}: {note}")
    return found


def _column(view: View, result: Comparison, name: str) -> figure_table.Column:
    term = {"expected_loss": "realised_loss", "std": "volatility"}.get(name, name)
    best = "" if name not in result.metrics or name == "beta" else "max" if name in HIGHER_IS_BETTER else "min"
    help = glossary.meaning(term, view.period) if term in glossary.TERMS else ""
    return figure_table.Column(LABELS[name], _DECIMALS.get(name, 2), best, help)
