import pytest

from otcore.teaching import LEAVES, find_leaf
from otcore.text import subscripted


def lit(app):
    view = app.session_state["view"]
    return find_leaf(view.sample, view.model)


def test_every_leaf_lands_through_the_sidebar(open_app):
    app = open_app("roadmap")
    for leaf in LEAVES:
        app.selectbox(key="roadmap_leaf").set_value(leaf.key).run()
        assert not app.exception and lit(app) is leaf
        assert subscripted(leaf.sentence) in [each.value for each in app.markdown]
        assert leaf.symbols in app.latex[0].value


def test_following_the_dashed_arrow_keeps_the_value(open_app):
    def value():
        return next(each.value for each in app.markdown if each.value.startswith("The worst-case loss is"))

    app = open_app("roadmap")
    app.selectbox(key="roadmap_leaf").set_value("ball-floor").run()
    before = value()
    app.button(key="roadmap_follow").click().run()
    assert lit(app).title == "General case" and value() == before


def test_the_small_form_lights_the_same_path(open_app):
    app = open_app("regimes", rho=0.5)
    app.session_state["regimes_tab"] = "Where you are on the roadmap"
    strip = next(each.proto.body for each in app.run().get("html") if "aria-current" in each.proto.body)
    chips = [chip.split(">", 1)[1].split("</div>")[0] for chip in strip.split('aria-current="true"')[1:]]
    assert chips == ["γ &gt; 0", "ε &gt; 0", "ρ &lt; ρ<sub>min</sub>", "No distribution: infeasible"]


@pytest.mark.browser
def test_a_leaf_can_be_clicked_and_its_formula_fits(visit, settle):
    page = visit("roadmap")
    for place in (1, 7, 9):
        box = page.locator(".st-key-roadmap_tree .annotation", has_text="ρ").nth(place).bounding_box()
        x, y = box["x"] + box["width"] + 30, box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.locator(".hovertext", has_text=", ".join(LEAVES[place].path).split("_")[0]).wait_for()
        page.mouse.click(x, y)
        page.get_by_role("heading", name=LEAVES[place].title).wait_for()
        settle(page)
        panel = page.locator(".st-key-roadmap_symbols")
        assert (
            panel.locator(".katex-display").evaluate("formula => formula.scrollWidth") <= panel.bounding_box()["width"]
        )
