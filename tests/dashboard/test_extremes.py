"""Every control at both ends on every page, and nonsense in the URL: no state shows an exception.

The sidebar's controls are pushed a few at a time, in seeded groups. Set THOROUGH=1 to push them one at a time.
"""

import os
import random
import re

import pytest

from app import MENU
from otcore.market import Market
from pages.common.fields import FIELDS
from pages.common.link import PARAMETERS

PAGES = [name for entries in MENU.values() for name, _, _ in entries]
THOROUGH = bool(os.environ.get("THOROUGH"))
KINDS = ["slider", "select_slider", "selectbox", "radio", "button_group", "multiselect", "number_input", "date_input"]
KINDS += ["toggle", "checkbox"]
NONSENSE = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "-inf",
    "9" * 400,
    "0001-01-01",
    "<b>*x*",
    "💥",
    "A0,A0,",
    "fear:1e300",
    "%00",
]
NOT_PRESSED = {"data_download"}  # it would call Yahoo; test_data_page.py presses it on a stand-in


def controls(block):
    return {identity(widget): widget for kind in KINDS for widget in block.get(kind) if not widget.disabled}


def identity(widget):
    return widget.key or (widget.type, widget.label)


def push(widget, high):
    """Set a control to its low or its high end, as a user could."""
    kind, end = widget.type, -1 if high else 0
    if kind in ("toggle", "checkbox"):
        widget.set_value(high)
    elif kind == "multiselect":
        choose(widget, widget.options[: widget.max_selections or None] if high else widget.options[:1])
    elif kind in ("select_slider", "button_group"):
        shown = widget.options[end]
        choose(widget, {tuple: (shown, shown), list: [shown]}.get(type(widget.value), shown))
    elif kind in ("selectbox", "radio"):
        if widget.options:
            choose(widget, widget.options[end])
    else:
        value = widget.max if high else widget.min
        if kind == "number_input":
            value = (-1e12, 1e12)[high] if value is None else min(max(value, -1e12), 1e12)
            value = int(value) if isinstance(widget.value, int) else value
        elif kind == "slider" and isinstance(widget.value, int):
            value = int(value)
        widget.set_value((value, value) if isinstance(widget.value, tuple) else value)


def choose(widget, shown):
    """Pick options by the text that they show, which is what the browser sends."""
    widget.__class__ = type(type(widget).__name__, (type(widget),), {"format_func": staticmethod(str)})
    widget.set_value(shown)


def assert_clean(app, what):
    assert not app.exception, f"{what}: {app.exception[0].message}\n" + "\n".join(app.exception[0].stack_trace)
    texts = [element.value for kind in ("markdown", "caption", "metric") for element in app.main.get(kind)]
    assert not [text for text in texts if re.search(r"\bnan\b", text, re.IGNORECASE)], what


@pytest.fixture(scope="module")
def market(make_market):
    return make_market(periods=60, assets=3)


@pytest.mark.parametrize("page", PAGES)
def test_the_sidebar_at_both_ends(open_app, market, page):
    start = {"loss": "cvar"}  # which shows τ
    app = open_app(page, market, **start)
    settings, names = app.session_state["settings"], list(controls(app.sidebar))
    assert len(names) >= {"data": 1, "lesson": 0, "simulation": 0}.get(page, 15)
    random.Random(page).shuffle(names)
    size = 1 if THOROUGH else 5
    for first in range(0, len(names), size):
        for high in (False, True):
            group, present = names[first : first + size], controls(app.sidebar)
            for name in group:
                push(present[name], high)
            assert_clean(app.run(), f"{group} {'high' if high else 'low'}")
            app.session_state["settings"] = settings
            app.run()


def tour(app):
    """Open each tab in turn, those inside other tabs too. For each, give a function that runs the page there."""
    seen, todo = set(), [{}]
    while todo:
        tabs = todo.pop(0)

        def run(what, tabs=tabs):
            if "study_job" in app.session_state:
                app.session_state["study_job"]._thread.join()
            for key, label in tabs.items():
                app.session_state[key] = label
            assert_clean(app.run(), f"{tabs}: {what}")

        run("on arrival")
        yield run
        for row in app.main.get("tab_container"):
            if row.key and row.key not in seen:  # the others draw all their tabs at once
                seen.add(row.key)
                todo += [tabs | {row.key: tab.label} for tab in list(row.children.values())[1:]]


@pytest.mark.parametrize("page", PAGES)
def test_the_pages_own_controls_at_both_ends(open_app, market, page):
    app, done = open_app(page, market), set()
    for run in tour(app):
        while todo := [name for name in controls(app.main) if name not in done]:  # a control may bring others
            done.add(name := todo[0])
            # A choice ends on its last option, to reveal more. A size ends low, to keep the later runs quick.
            sized = controls(app.main)[name].type in ("slider", "select_slider", "number_input")
            for high in (sized, not sized):
                if widget := controls(app.main).get(name):
                    push(widget, high)
                    run(f"{name} {'high' if high else 'low'}")
            assert len(done) < 100


@pytest.mark.parametrize("page", PAGES)
def test_every_button_on_monthly_data_with_the_recommended_strategy(open_app, make_market, page):
    app, done, draw = open_app(market=make_market(60, 3, freq="ME")), set(NOT_PRESSED), random.Random(page)
    choose(app.sidebar.get("button_group")[0], "Recommended")
    assert app.run().session_state["settings"].means_aside
    app.switch_page(f"pages/{page}/page.py")
    for run in tour(app):
        while todo := [button for button in app.button if not button.disabled and identity(button) not in done]:
            done.add(name := identity(button := draw.choice(todo)))
            assert_clean(button.click().run(), name)
            run(f"after {name}")


@pytest.mark.parametrize("page", PAGES)
def test_nonsense_in_the_url(open_app, market, page):
    draw = random.Random(page)
    own = [name for name in controls(open_app(page, market).main) if isinstance(name, str)]  # some are in the URL
    for _ in range(8 if THOROUGH else 2):
        names = draw.sample([name for name in PARAMETERS if name not in ("v", "data")], 8) + own
        parameters = {name: draw.choice([*NONSENSE, *getattr(FIELDS.get(name), "choices", ())]) for name in names}
        assert_clean(open_app(page, market, **parameters), parameters)


@pytest.mark.parametrize(("periods", "assets", "covariates"), [(2, 2, 2), (3, 1, 1), (5, 30, 1), (40, 2, 0)])
def test_the_smallest_data_sets(open_app, make_market, periods, assets, covariates):
    whole = make_market(periods, assets)
    side = whole.covariates.iloc[:, :covariates] if covariates else whole.covariates * 0  # none that varies
    app = open_app(market=Market(whole.returns, side))
    for page in sorted(set(PAGES) - {"lesson", "simulation"}):  # those two have data of their own
        assert_clean(app.switch_page(f"pages/{page}/page.py").run(), page)
