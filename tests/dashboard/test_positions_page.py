"""The position limits on the pages."""

from otcore import Constraints
from tests.dashboard.links import constrain


def said(app):
    assert not app.exception
    return " ".join(x.value for kind in (app.info, app.warning, app.error, app.success, app.caption) for x in kind)


def test_the_boxes_set_and_clear_the_limits(open_app):
    app = constrain(open_app("constraints"), upper=0.3).run()
    app.number_input(key="mandate_max_positions").set_value(3.0).run()
    assert "no portfolio exists" in said(app)
    app.number_input(key="mandate_max_positions").set_value(12.0).run()
    app.number_input(key="mandate_min_position").set_value(2.5).run()
    assert app.session_state["settings"].constraints == Constraints(upper=0.3, max_positions=12, min_position=0.025)
    assert "can be met" in said(app) and "not proved" not in said(app)
    for name in ("max_positions", "min_position"):
        app.number_input(key=f"mandate_{name}").set_value(None).run()
    assert app.session_state["settings"].constraints == Constraints(upper=0.3)


def test_a_page_says_once_that_its_answer_is_not_proved_optimal(open_app, monkeypatch):
    monkeypatch.setattr("otcore.solvers._few_positions.FULL_SEARCH", 5)
    for page in ("regimes", "constraints", "portfolio", "compare"):
        assert said(constrain(open_app(page), max_positions=3, upper=0.77).run()).count("not proved optimal") == 1
