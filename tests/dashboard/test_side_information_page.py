TAB = {"study.section": "Does the side information help?"}


def text(app):
    return " ".join(element.value for element in (*app.markdown, *app.caption)).replace("\\", "")


def test_a_link_opens_the_verdict_with_its_settings(open_app, make_market):
    app = open_app("study", make_market(periods=60, freq="ME"), **TAB, **{"study.side_horizon": 10})
    assert "No evidence either way" in text(app) and "of 10 months" in text(app) and "at η = 1" in text(app)
    assert "The risk forecast cannot be tested" in text(app)
    assert (len(app.get("plotly_chart")), len(app.get("download_button"))) == (4, 2)
    app.toggle(key="study_side_risk").set_value(True).run()
    assert "at η = 0" in text(app) and not app.exception
    assert {"study.section", "study.side_horizon", "study.side_risk"} <= set(app.query_params)


def test_settings_with_no_answer_are_explained(open_app, make_market):
    app = open_app("study", make_market(periods=60, freq="ME"), rho=0.5, **TAB, **{"study.side_horizon": 10})
    assert "Raise ρ" in app.error[0].value
