"""The comparison of a view, and its words and tables. The Compare page and the report share them."""

import math

import pandas as pd

from otcore import Solution, glossary
from otcore.evaluation.compare import Comparison, standards
from otcore.evaluation.metrics import BENCHMARK_LABELS, HIGHER_IS_BETTER, METRIC_LABELS, missing_returns
from otcore.plots.style import model_color
from otcore.solvers._few_positions import SearchNote
from otcore.text import escape_html, listed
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
STYLE = """
.figures { overflow-x: auto; }
.figures table { width: 100%; border-collapse: collapse; font-size: 0.92rem; font-variant-numeric: tabular-nums; }
.figures th, .figures td { padding: 0.35rem 0.5rem; text-align: right; border-bottom: 1px solid #8883; }
.figures thead th { font-weight: 400; opacity: 0.75; vertical-align: bottom; line-height: 1.2; }
.figures th:first-child { text-align: left; }
.figures tbody th { white-space: nowrap; font-weight: 600; }
.figures small { font-weight: 400; opacity: 0.75; margin-left: 0.2rem; }
.figures .best { font-weight: 700; background: #009E7326; }
"""
_DECIMALS = {"expected_loss": 3, "mean": 3, "effective_assets": 1, "largest_weight": 1, "assets_held": 0}


def comparison(view: View) -> Comparison:
    answers = {label: view.answer(model) for label, model in view.models.items()}
    solved = any(isinstance(answer, Solution) for answer in answers.values())
    year = view.market.periods_per_year
    against = standards(view.constraints if solved else None, view.future, year)
    return Comparison.of(answers, view.loss, view.future, year, **against)


def figures(result: Comparison) -> pd.DataFrame:
    """The metrics, where there are any, and the concentration of each portfolio."""
    concentration = result.concentration.assign(largest_weight=lambda table: 100 * table["largest_weight"])
    return (concentration if result.metrics.empty else result.metrics.join(concentration)).rename_axis("model")


def figures_html(view: View, result: Comparison) -> str:
    """`figures` as a table, with the best of each metric marked and a row for each model that has no answer."""
    table = figures(result)
    best = {
        name: table[name].max() if name in HIGHER_IS_BETTER else table[name].min()
        for name in result.metrics
        if name in table and name != "beta"
    }
    rows = []
    for label, model in view.models.items():
        solved = result.solutions.get(label)
        aside = ", ignores the data" * bool(solved and solved.ignores_data)
        dot = f'<span style="color:{model_color(model)}">●</span>'
        name = f'<th scope="row">{dot} {model.title} <small>{label}{aside}</small></th>'
        if solved is None:
            cells = f'<td colspan="{table.shape[1]}" style="text-align:center">no answer</td>'
        else:
            cells = "".join(
                _cell(x, _DECIMALS.get(column, 2), best.get(column)) for column, x in table.loc[label].items()
            )
        rows.append(f"<tr>{name}{cells}</tr>")
    head = "".join(f'<th scope="col">{text}</th>' for text in ("Model", *(_heading(view, name) for name in table)))
    return f'<div class="figures"><table><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody></table></div>'


def headline(view: View, result: Comparison) -> str:
    """What happened, in plain text, whoever won."""
    ours, count = view.label, len(view.future)
    if not count:
        return f"Today's portfolio: the data ends on {view.date:%Y-%m-%d}, so no returns follow to judge it on."
    losses = result.metrics["expected_loss"]
    span = f"Over the {count} {view.period}{'s' * (count > 1)} to {view.future.index[-1]:%Y-%m-%d}"
    if losses.max() - losses.min() < 5e-4 and len(losses) > 1:
        return f"{span}, every portfolio had a realised loss of {losses.min():.3f}."
    best = losses.idxmin()
    leader = f"“{view.models[best].title}” had the lowest realised loss, {losses.min():.3f}"
    if ours not in losses or ours == best:
        return f"{span}, {leader}."
    place = int(losses.rank(method="min")[ours])
    return f"{span}, {leader}; optimal transport came in place {place} of {len(losses)}, with {losses[ours]:.3f}."


def cautions(view: View, result: Comparison) -> list[str]:
    """What the reader must know before trusting the figures, in plain text."""
    found = [aside] if (aside := means_aside(view)) else []
    if 0 < len(view.future) < view.horizon:
        found.append(f"Short block: the data ends after {len(view.future)} of the {view.horizon} {view.period}s.")
    if view.x0:
        found.append(
            f"x₀ is overridden ({listed(view.x0)}): the portfolios are for an imagined state"
            + (", but are judged on the returns that followed the real one." if len(view.future) else ".")
        )
    if left_out := [f"{asset} ({why})" for asset, why in view.sample.unavailable.items()]:
        found.append(f"Held at zero: {listed(left_out, 3)}.")
    held = result.weights.abs().max(axis=1)
    if result.solutions and len(gaps := missing_returns(held[held.index.isin(view.future.columns)], view.future)):
        found.append(f"Missing returns in the block count as 0 for {listed(gaps.index)}.")
    if unproved := [label for label, solution in result.solutions.items() if not solution.proved]:
        found.append(
            "Under the position limits, these are the best that the search found, but are not proved optimal: "
            f"{', '.join(unproved)}."
        )
    notes = {
        label: [x for x in each.notes if not isinstance(x, SearchNote)] for label, each in result.solutions.items()
    }
    for note in dict.fromkeys(note for some in notes.values() for note in some):
        labels = [label for label, some in notes.items() if note in some]
        found.append(note if len(labels) == len(notes) else f"{', '.join(labels)}: {note}")
    return found


def _heading(view: View, column: str) -> str:
    key = {"expected_loss": "realised_loss", "std": "volatility"}.get(column, column)
    if key not in glossary.TERMS:
        return LABELS[column]
    return f'<abbr title="{escape_html(glossary.meaning(key, view.period))}">{LABELS[column]}</abbr>'


def _cell(value: float, decimals: int, best: float | None) -> str:
    if math.isnan(value):
        return '<td title="Not defined for this block">–</td>'
    marked = ' class="best"' if best is not None and round(value, decimals) == round(best, decimals) else ""
    return f"<td{marked}>{value:z.{decimals}f}</td>".replace("-", "−")
