"""One HTML file of a view, with Plotly's script inside, so that it opens offline."""

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from otcore.evaluation.compare import Comparison
from otcore.plots.compare import cumulative_figure, weights_figure
from otcore.plots.regimes import eps_plane, gamma_plane
from otcore.plots.style import REGIME_COLORS
from otcore.text import escape_html
from pages.common.ui import IGNORES_DATA
from pages.common.view import View
from pages.compare import tables
from pages.constraints import effects
from pages.export.snippet import snippet

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #22252b; background: white; max-width: 68rem; margin: 2rem auto; }
main { padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin: 2rem 0 0.5rem; font-size: 1.25rem; }
.pair { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); gap: 1rem; }
.verdict { border-left: 5px solid; padding: 0.6rem 1rem; background: #f4f6f8; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.15rem 1.5rem; }
dt { color: #5c6370; } dd { margin: 0; }
pre { background: #f4f6f8; padding: 1rem; overflow-x: auto; font-size: 0.85rem; }
summary { cursor: pointer; color: #0072B2; }
"""


def report(view: View, result: Comparison) -> str:
    regime, title = view.regime, escape_html(f"{view.market.name}, {view.date:%Y-%m-%d}")
    planes = _chart(eps_plane(view.sample, view.model)) + _chart(gamma_plane(view.sample, view.model, view.period))
    body = [
        f"<h1>Robust conditional portfolio</h1><p>{title}</p>",
        f'<p class="verdict" style="border-color:{REGIME_COLORS[regime.kind]}"><b>{regime.kind.capitalize()}.</b> '
        f"{escape_html(regime.explanation)}</p>",
        "<h2>Settings</h2><dl>",
        *(f"<dt>{name}</dt><dd>{escape_html(value)}</dd>" for name, value in _settings(view).items()),
        "</dl><h2>Frontier</h2>",
        _text(
            f"ρ_min = {regime.rho_min:.4g}, ρ_max = {regime.rho_max:.4g}, guaranteed mass ε̲ = {regime.eps_floor:.3g}."
        ),
        f'<div class="pair">{planes}</div><h2>Metrics</h2>',
        *(_text(f"{label} has no answer. {error!s}") for label, error in result.failures.items()),
        *(_results(view, result) if result.solutions else ()),
    ]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><title>{title}</title>'
        f"<style>{_STYLE}{tables.STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body><main>{''.join(body)}</main></body></html>"
    )


def _settings(view: View) -> dict[str, str]:
    state = view.market.covariates.loc[view.date].to_dict() | view.x0
    shown = {
        "Assets": f"{len(view.sample.assets)} of {len(view.market.assets)}",
        "Window and block": f"{view.window} {view.period}s up to the date, {view.horizon} after it",
        "State x₀": ", ".join(f"{name} = {x:.6g}" + " (overridden)" * (name in view.x0) for name, x in state.items()),
        "Loss": repr(view.loss),
        "Covariates": f"cost: {view.settings.cost}, scaling: {view.settings.scaling}",
        "Solver": view.settings.solver,
    }
    return shown | {label: repr(model) for label, model in view.models.items() if vars(model)}


def _results(view: View, result: Comparison) -> list[str]:
    ours = result.solutions.get(label := view.label)
    remarks = [tables.headline(view, result), *tables.cautions(view, result)]
    if ours is not None and ours.ignores_data:
        remarks.insert(0, f"{label}: {IGNORES_DATA.replace('**', '')}")
    parts = [*map(_text, remarks), tables.figures_html(view, result)]
    if not result.metrics.empty:
        parts.append(_text(f"Returns are in percent a {view.period}, before trading costs. One block is mostly noise."))
        parts.append(_chart(cumulative_figure(result, view.date)))
    parts += ["<h2>Weights (%)</h2>", _chart(weights_figure(result))]
    parts.append(
        f"<details><summary>All weights</summary>{_table(100 * result.weights.rename_axis('Asset'))}</details>"
    )
    if ours is not None and view.constraints is not None:
        parts += [f"<h2>Limits on {label}</h2>", _table(effects.limits(view.constraints, ours.weights), index=False)]
        if view.constraints.holdings is not None:
            parts += [f"<h2>Trades to {label}</h2>", _table(effects.trades(view.constraints, ours.weights))]
    return [*parts, f"<h2>In Python</h2><pre>{escape_html(snippet(view))}</pre>"]


def _text(text: str) -> str:
    return f"<p>{escape_html(text)}</p>"


def _table(rows: pd.DataFrame, index: bool = True) -> str:
    flat = rows.reset_index(allow_duplicates=True) if index else rows
    return f'<div class="figures">{flat.to_html(index=False, border=0, float_format="{:z.3f}".format)}</div>'


def _chart(figure: go.Figure) -> str:
    figure.update_layout(template="plotly_white").update_traces(visible=False, selector={"name": "targets"})
    return str(figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False}))
