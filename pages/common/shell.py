"""What surrounds every page: the link, the sidebar, the notes and the last line of defence against errors."""

from importlib import import_module

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from otcore import OtcoreError
from pages.common import saving, sidebar, state, ui, view, workspace

HOME = "regimes"
_LOGO = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 124 32" width="124" height="32">
<circle cx="15" cy="16" r="12" fill="#009E7330" stroke="#009E73" stroke-width="2"/>
<circle cx="15" cy="16" r="4.5" fill="#1580C4"/>
<text x="35" y="24" font-family="sans-serif" font-size="24" font-weight="700" fill="#1580C4">otcore</text></svg>"""
_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding-inline: clamp(1rem, 3vw, 3rem); max-width: 100rem; }
[data-testid="stMainBlockContainer"] h1 { padding-block: 0.1rem 0.6rem; }
[data-testid="stCaptionContainer"] { opacity: 0.75; }
.st-key-unit_rho { margin-top: -0.3rem; }
[class*="st-key-unit_"] button { min-height: 1.6rem; height: 1.6rem; padding-inline: 0.35rem; }
:is(.st-key-w_preset, .st-key-w_loss) button { min-height: 2rem; height: 2rem; padding-inline: 0.3rem; flex: auto; }
[data-testid="stSidebar"] .stSlider { margin-bottom: -0.65rem; }
[data-testid="stSidebar"] summary { min-height: 2.1rem; padding-block: 0.2rem; }
[data-testid="stElementContainer"]:has(#history) { display: none; }
abbr[title] { text-decoration: underline dotted; text-underline-offset: 0.2em; cursor: help; }
.live-chart.clickable .nsewdrag { cursor: pointer; }
.st-key-verdict { min-height: 4.4rem; padding-block: 0.5rem; }
[class*="st-key-w_x0_"] { margin-bottom: -0.75rem; }
[data-testid="stSelectbox"] input { text-overflow: ellipsis; }
</style>"""
# Streamlit fades each element during a run by a transition of its own, for which the browser paints a layer apiece,
# although most runs end before it starts. One delayed switch for the whole page dims them at no such cost.
_FADING = """<style>
[data-stale="true"] { transition: none !important; opacity: var(--stale-opacity, 1) !important; }
.stApp[data-test-script-state="running"] { animation: stale 0s 0.7s forwards; }
@keyframes stale { to { --stale-opacity: 0.4; } }
</style>"""
# Streamlit adds an entry to the browser's history at each change of the address, and one click can bring several.
_HISTORY = """<span id="history"></span><script>
window.otcoreHistory ??= (() => {
  const push = history.pushState;
  let acted = false;
  for (const act of ["pointerdown", "keydown"]) addEventListener(act, () => (acted = true), true);
  return (history.pushState = (...entry) => {
    (acted ? push : history.replaceState).apply(history, entry);
    acted = false;
  });
})();
</script>"""


def run(page: StreamlitPage) -> None:
    st.html(_STYLE + _FADING + _HISTORY, unsafe_allow_javascript=True)
    st.logo(_LOGO, size="large")
    package = import_module(f"pages.{page.url_path or HOME}")
    workspace.arrive()
    state.read_link()
    with st.container():  # always there, so that a spinner or a note does not shift the page's elements
        scope = view.refresh(getattr(package, "ABOUT_TODAY", False))
        workspace.keep()
        _notes()
        saving.bar(state.write_link())
    hidden = getattr(package, "SIDEBAR_HIDES", ())
    with st.sidebar, st.container(gap=8):
        sidebar.show(scope, hidden)
    try:
        page.run()
    except OtcoreError as error:
        st.error(ui.said(error), icon=":material/error:")
    workspace.keep()


def _notes() -> None:
    if state.notes():
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.warning("\n\n".join(state.notes()), icon=":material/link_off:")
            st.button("Dismiss", on_click=state.dismiss_notes)
