import pytest

from otcore.teaching import LAST_STEP, LESSON


def test_next_walks_through_the_steps_with_their_answers_hidden(open_app):
    app = open_app("lesson")
    for number, step in enumerate((*LESSON, LAST_STEP), 1):
        assert not app.exception and app.title[0].value == f"{number}. {step.title}"
        answer = next(each for each in app.main.expander if each.label == "Show the answer")
        assert not answer.proto.expanded and answer.markdown[0].value.split()[:2] == step.answer.split()[:2]
        if number <= len(LESSON):
            assert any("Press **▶ Play**" in each.value for each in app.markdown)
            app.button(key="lesson_next").click().run()


@pytest.mark.parametrize(("given", "number"), [("4", 4), ("9", 1), ("", 1), ("<b>", 1)])
def test_a_link_opens_its_step(open_app, given, number):
    assert open_app("lesson", step=given).title[0].value.startswith(f"{number}.")


def test_the_simulation_says_when_side_information_helps(open_app):
    app = open_app("simulation")
    noise, strong = (each.value for each in app.markdown if each.value.startswith("**When"))
    assert "conditioning on it :orange[**does harm**]" in noise and "conditioning on it :green[**helps**]" in strong
    assert len(app.get("bidi_component")) == 3


def test_the_simulation_runs_at_its_hardest(open_app):
    app = open_app(
        "simulation", sim_days=30, sim_decoys=10, sim_mass=0.05, sim_cvar="true", sim_fear="", sim_seed="-inf"
    )
    assert not app.error and list(app.dataframe[0].value.columns) == ["CMC vs MC", "OTCMC vs MC", "OTCMC vs CMC"]


@pytest.mark.browser
def test_a_step_has_a_link_and_plays_past_the_frontier(visit):
    page = visit("lesson?step=3")
    page.get_by_text("None: infeasible").wait_for()
    assert not page.get_by_text("pulling takes the whole budget").is_visible()
    page.locator(".updatemenu-button").first.click()
    page.get_by_text("6 days in the fiber").wait_for()
    page.get_by_role("button", name="Next").click()
    page.wait_for_url("**step=4*")
