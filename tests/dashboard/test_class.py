"""The links of docs/class.md show what its plan says."""

from urllib.parse import parse_qsl, urlsplit

import pytest

from docs._examples import ROOT, dashboard_links

LINKS = dashboard_links(ROOT / "docs" / "class.md")


@pytest.mark.parametrize("text", LINKS)
def test_a_link_opens_as_it_is_written(open_app, text):
    address = urlsplit(LINKS[text])
    given = dict(parse_qsl(address.query))
    app = open_app(address.path.strip("/") or "regimes", **given)
    assert not app.error and not app.session_state["notes"]
    if text in ("infeasible", "uninformative", "informative"):
        assert app.session_state["view"].regime.kind == text
    for name in given.keys() - {"v"}:
        if name.startswith("sim_"):
            assert app.session_state[name] == float(given[name])
        elif name == "date":
            assert f"{app.session_state['view'].date:%Y-%m-%d}" == given[name]
