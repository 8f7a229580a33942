"""What a study found: the verdict, the table, the differences, the tuning and the failures."""

from typing import Any

import streamlit as st

from otcore.evaluation.lineup import RECOMMENDED, title
from otcore.evaluation.significance import verdict
from otcore.evaluation.study import Study
from otcore.evaluation.tuning import describe
from otcore.losses import LOSSES
from otcore.models import OptimalTransport
from otcore.plots.study import differences_figure, intervals_figure, tuning_figure
from otcore.text import counted, escape_markdown
from pages.common import controls, state, ui
from pages.common.fields import stating


def show(study: Study) -> None:
    settings = study.settings
    with st.container(horizontal=True, vertical_alignment="center"):
        loss = controls.pick("Loss", "study.shown_loss", settings.losses, lambda name: LOSSES[name].title)
        eta = controls.pick("Weight on the mean η", "study.shown_eta", settings.etas, "η = {:g}".format)
        st.caption(_protocol(study, loss, eta), width="stretch")
    with st.container(border=True):
        _verdict(study, loss, eta)
    tabs = {"Results": _table, "Is the difference real?": _differences, "Tuning": _tuning}
    ui.tabs(tabs | {f"Failed solves ({len(study.failures):,})": _failures}, "study_tab", study, loss, eta)


def _verdict(study: Study, loss: str, eta: float) -> None:
    losses = study.figures(loss, eta)["expected_loss"].dropna()
    if losses.empty:
        st.markdown("**No model had an answer.** The failed solves say why.")
        return
    lead = f"{title(losses.idxmin())} had the lowest realised loss, {losses.min():.3f}."
    if losses.max() - losses.min() < 5e-4 and len(losses) > 1:
        lead = f"Every model had the same realised loss, {losses.min():.3f}."
    names = [name for name in _ours(study, loss, eta) if name in losses and len(losses) > 1]
    controls.verdict(
        lead,
        [verdict(study.tests(loss, eta, name), name) for name in names],
        "“Clearly” means significant at 5 %, allowing for the number of comparisons and for any overlap of the blocks.",
    )


def _ours(study: Study, loss: str, eta: float) -> list[str]:
    """The names of optimal transport, or else all."""
    contestants = study.contestants(loss, eta)
    ours = [name for name, each in contestants.items() if isinstance(each.strategies[0].model, OptimalTransport)]
    return ours or list(contestants)[:1]


def _protocol(study: Study, loss: str, eta: float) -> str:
    settings, tested = study.settings, study.losses(loss, eta).index
    blocks = counted(len(tested), "separate block" if settings.every >= settings.horizon else "overlapping block")
    tuning = study.pools.index.difference(tested)
    parts = [
        study.data_name,
        f"judged by the {LOSSES[loss].title} loss, η = {eta:g}",
        f"pools of {counted(study.pools.map(len).max(), 'asset')}",
        f"{blocks} of {counted(settings.horizon, study.period)}, {tested[0]:%Y-%m-%d} to {tested[-1]:%Y-%m-%d}",
        f"tuned on {tuning[0]:%Y-%m-%d} to {tuning[-1]:%Y-%m-%d}" if len(tuning) else "each tuned on those before it",
    ]
    return escape_markdown(" · ".join(parts))


def _table(study: Study, loss: str, eta: float) -> None:
    table, dates = study.figures(loss, eta).sort_values("expected_loss"), study.losses(loss, eta).index
    note = "The figures are before trading costs."
    winners = {name: each for name, each in study.winners(loss, eta).items() if name in _ours(study, loss, eta)}
    if aside := [name for name, each in winners.items() if name == RECOMMENDED or (eta and not each.loss.eta)]:
        note += f" Estimated mean returns are ignored by {' and '.join(aside)}."
    note += " As in the paper, the loss uses tail excess in place of CVaR." * (
        loss == "cvar" and study.settings.tail_excess
    )
    controls.figures(table, "study", study.period, note, first_block=dates[0], last_block=dates[-1])
    controls.cautions(study.warnings)


def _differences(study: Study, loss: str, eta: float) -> None:
    names = list(dict.fromkeys([*_ours(study, loss, eta), *study.contestants(loss, eta)]))
    left, right = st.columns([2, 3])
    with left:
        ours = controls.contestant("Strategy to compare", "study.reference", names)
    if not (tests := study.tests(loss, eta, ours))["days"].any():
        st.info("A comparison needs results of this strategy and of another on the same dates.")
        return
    with left:
        ui.chart(intervals_figure(study, loss, eta, ours), "study_intervals")
    with right:
        rival = controls.contestant(
            "Against", "study.rival", list(tests[tests["days"] > 0].sort_values("difference").index)
        )
        ui.chart(differences_figure(study, loss, eta, rival, ours), "study_differences")
    st.caption(
        escape_markdown(f"Above zero, {ours} did better. A difference is significant if its interval excludes zero.")
    )
    columns = {
        "difference": ("Difference", "%.3f", "The comparison strategy's mean realised loss, minus this strategy's."),
        "low": ("From", "%.3f", "The 95 % intervals hold for all comparisons together."),
        "high": ("To", "%.3f", None),
        "t": ("t", "%.1f", "Newey–West."),
        "p_corrected": (
            "p",
            "%.2g",
            "The test is two-sided, and allows for any overlap and for the number of comparisons.",
        ),
        "wins": ("Wins", "%d", "Blocks in which this strategy had the lower loss."),
        "days": ("Blocks", "%d", None),
        "p_plus": ("Sign p, better", "%.2g", "The paper's one-sided test that this strategy is better."),
        "p_minus": ("Sign p, worse", "%.2g", "The paper's one-sided test that this strategy is worse."),
    }
    config = {x: st.column_config.NumberColumn(label, format=f, help=help) for x, (label, f, help) in columns.items()}
    dates = study.losses(loss, eta).index
    ranked = tests.sort_values("difference").rename(index=title).rename_axis("Comparison strategy")
    rows = ranked.assign(model=ours, first_block=dates[0], last_block=dates[-1])
    ui.table(rows, "study-significance", column_order=list(columns), column_config=config)
    if (every := study.settings.every) < (horizon := study.settings.horizon):
        st.caption(
            f"Neighbouring blocks share {horizon - every} of their {horizon} returns. The sign tests treat them "
            "as independent, and so overstate the evidence."
        )


def _tuning(study: Study, loss: str, eta: float) -> None:
    grids, rows = study.contestants(loss, eta), study.part("tuning", loss, eta)
    tuned = study.part("tuned", loss, eta).set_index("model")
    forward = "over all blocks. The star marks the lowest, which the next block would use. Empty cells were not tried."
    text = "on the tuning period. The star marks the lowest, which was tested." if study.settings.tuning else forward
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"Each candidate's mean realised loss {text}", width="stretch")
        help = "Apply the starred parameters of every model on all pages, with this loss and η."
        st.button("Use the tuned parameters", key="study_send", help=help, on_click=_send, args=(study, loss, eta))
    names = [name for name in tuned.index if len(grids[name]) > 1]
    for at, name in enumerate(sorted(names, key=lambda name: -len(grids[name]))):
        if at % 2 == 0:
            pair = st.columns(2)
        with pair[at % 2]:
            chosen = describe(grids[name].points[rows.loc[rows["model"] == name, "chosen"].argmax()])
            badge = " :orange-badge[on the edge of its grid]" if tuned.loc[name, "edge"] else ""
            st.markdown(f"**{escape_markdown(title(name))}**{badge}  \n:small[{ui.said(chosen)}]")
            ui.chart(tuning_figure(study, loss, eta, name), f"study_surface_{at}")
    with st.container(horizontal=True):
        ui.download_csv(study.tuning, "study-tuning", index=False, label="Download all candidates")
        ui.download_csv(study.daily, "study-blocks", index=False, label="Download each block, with its parameters")


def _failures(study: Study, *_: Any) -> None:
    st.caption(f"{len(study.failures):,} of {study.solves:,} solves had no answer. A failure is never replaced.")
    if len(study.failures):
        ui.table(study.failures, "study-failures", index=False, column_config={"date": st.column_config.DateColumn()})


def _send(study: Study, loss: str, eta: float) -> None:
    changes = stating(study.settings.judge(loss, eta))
    for name, strategy in study.winners(loss, eta).items():
        if name == strategy.label:  # the sidebar has one place for each model
            own = isinstance(strategy.model, OptimalTransport)
            changes |= stating(strategy.model) | ({"cost": strategy.cost} if own else {})
    state.adopt(**changes)
    st.toast("The sidebar now holds the tuned parameters.", icon=":material/check:")
