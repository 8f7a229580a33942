"""Choosing a leaf of the roadmap, and what it says."""

import streamlit as st

from otcore import DataError, OptimalTransport, OtcoreError, RegimeKind
from otcore.teaching import DASHED, LEAVES, Leaf, leaf_setting
from otcore.text import subscripted
from pages.common import state, ui
from pages.common.view import View
from pages.common.widgets import mirror

_BY_KEY = {leaf.key: leaf for leaf in LEAVES}
_REFUSAL = "roadmap_refusal"
STYLE = """<style>
.st-key-roadmap_symbols { container-type: inline-size; }
.st-key-roadmap_symbols .katex { font-size: min(1.2em, 4.2cqw); }
@media (max-width: 1100px) { .st-key-roadmap_tree .annotation-text { font-size: 11px !important; } }
</style>"""
_GLOSSARY = r"""
| Symbol | Meaning |
|---|---|
| $x_i,\ y_i,\ N$ | The state of a past {period}, the returns that followed it, and the number of {period}s |
| $\mathcal N_\gamma(x_0)$, $I$ | The fiber: the states within the cost γ of today's; and the {period}s that lie in it |
| $\mathbb B_\rho$ | The distributions $Q$ that the data can be moved to at a mean cost of at most ρ |
| $\ell,\ \alpha,\ \beta$ | The loss, the weights, and the loss's own variable (the mean, or the value at risk) |
| $\kappa_i,\ d_i$ | The cost of pulling a {period} into the fiber, and of pushing one out |
| $p_i$ | The share of a {period} that ends in the fiber |
| $\rho_{{\min}},\ \rho_{{\max}}$ | The minimum budgets to put the mass ε in the fiber, and to empty it |
| $\underline\varepsilon$ | The mass that stays in the fiber however the budget is spent |
| $\mathcal Y$ | The returns that are possible |
"""


def go_to(view: View, key: str | None) -> None:
    """Set parameters that land in the leaf `key`."""
    if key not in _BY_KEY:
        return
    near = view.settings.changed(bounded=False).part(OptimalTransport)
    try:
        state.adopt_model(leaf_setting(view.sample, _BY_KEY[key], near).stated)
    except DataError as error:
        st.session_state[_REFUSAL] = str(error)
    state.adopt(bounded=view.settings.bounded)


def chooser(view: View, leaf: Leaf) -> None:
    st.selectbox(
        "Case",
        list(_BY_KEY),
        format_func=lambda key: subscripted(", ".join(_BY_KEY[key].path)),
        help="Choosing a case, here or in the tree, sets ρ, γ and ε so that your data land in it.",
        **mirror("roadmap_leaf", leaf.key, lambda key: go_to(view, key)),
    )
    if refusal := st.session_state.pop(_REFUSAL, None):
        ui.caution(refusal)


def result(view: View, leaf: Leaf) -> None:
    with st.container(border=True):
        st.subheader(leaf.title, anchor=False)
        st.markdown(subscripted(leaf.sentence))
        with st.container(key="roadmap_symbols"):
            st.latex(leaf.symbols)
        if leaf.key == DASHED[0]:
            st.button(
                f"Follow the arrow: set ε = {view.regime.eps_floor:.3g}",
                key="roadmap_follow",
                help="The worst-case loss and the portfolio stay as they are.",
                on_click=state.adopt,
                kwargs={"eps": view.regime.eps_floor},
            )
    st.markdown(f"**On your data.** {ui.said(view.regime.explanation)}")
    if view.regime.kind is not RegimeKind.INFORMATIVE:
        return
    if isinstance(answer := view.answer(quick=True), OtcoreError):
        ui.no_answer(view, answer)
    else:
        st.markdown(
            f"The worst-case loss is **{answer.value:.4g}**, a score of risk less mean return. {ui.means_aside(view)}"
        )
        st.page_link(ui.PAGES["compare"], label="See the portfolio", icon=":material/bar_chart:")


def glossary(view: View) -> None:
    with st.expander("What the symbols mean"):
        st.markdown(_GLOSSARY.format(period=view.period))
