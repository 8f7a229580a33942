"""The controls of a study, laid over the visitor's data."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from otcore import DataError
from otcore.evaluation.lineup import RECOMMENDED
from otcore.evaluation.study import Plan, StudySettings, plan_of
from otcore.losses import LOSSES
from otcore.text import counted, every
from pages.common import controls
from pages.common.page_settings import linked
from pages.common.view import View

_DESIGNS = {"forward": "Walk forward", "periods": "Two periods"}
_DESIGN_HELP = (
    "**Walk forward** tests on separate blocks across the history, and tunes on the blocks before each. **Two "
    "periods** is the paper's design: tune once, then test on later, overlapping blocks. Its evidence is much weaker."
)
_SMALL = 4000  # solves
_LARGEST = 500_000


def plan(view: View, row: Any) -> Plan:
    """Draw the main controls in `row` and the others below, and lay what they say over the data."""
    with row:
        design = controls.pick(
            "Design",
            "study.design",
            list(_DESIGNS),
            _DESIGNS.__getitem__,
            label_visibility="visible",
            help=_DESIGN_HELP,
        )
        periods = _two_periods(view) if design == "periods" else _whole_history(view)
    with st.expander("Losses, pools and grids"):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            options = _options(view) | (_spacing(view) if design == "periods" else {})
        strategies = controls.strategies(view)
        grids = controls.grid_boxes("study", strategies, view.period)
    if any(len(span) < 2 for span in periods.values()):
        raise DataError("Pick the first and the last date of each period.")
    etas = options.pop("etas")
    options |= periods | {
        "etas": controls.numbers(etas, "η") if etas.strip() else [view.loss.eta],
        "adapting": [name for name, each in strategies.items() if name != RECOMMENDED and each.loss == view.loss],
        "horizon": max(view.horizon, 2),
        "tau": view.settings.tau,
    }
    if design == "forward":
        settings = StudySettings.walk_forward(view.market, grids, **options)
    else:
        every = options.pop("every")
        settings = StudySettings(strategies=grids, **options)
        settings = replace(settings, every=every or math.ceil(plan_of(view.market, settings).solves / _SMALL))
    if (found := plan_of(view.market, settings)).solves > _LARGEST:
        raise DataError(f"That is {found.solves:,} solves. Try fewer values, or run it with the command otcore study.")
    return found


def size(view: View, plan: Plan) -> str:
    settings, mandate, period = plan.settings, view.constraints, view.period
    window = settings.contestants(view.loss)[RECOMMENDED].strategies[0].window or view.window
    blocks = f"{counted(len(plan.days['test']), 'separate block')} of {counted(settings.horizon, period)}, each decided"
    spaced = f"a decision {every(settings.every, period)}, judged on the {settings.horizon} after it and made"
    parts = [
        f"{plan.solves:,} solves: {spaced if settings.tuning else blocks} on the {window} {period}s before it.",
        "Your limits on weights apply." * (mandate is not None),
        "**Turnover and costs are ignored**, since each block starts from cash. The Backtest page includes them.",
        "The returns are left unbounded here." * view.settings.bounded,
    ]
    return " ".join(parts)


def _whole_history(view: View) -> dict[str, Any]:
    dates = view.market.dates
    span = controls.period("Period", "study.period", dates, dates, "The blocks start within these dates.")
    return {} if span == (dates[0].date(), dates[-1].date()) else {"test": span}


def _two_periods(view: View) -> dict[str, Any]:
    market, horizon = view.market, max(view.horizon, 2)
    usable: pd.DatetimeIndex = view.dates[market.dates.get_indexer(view.dates) + horizon < len(market.dates)]
    if len(usable) < horizon + 4:
        raise DataError(
            f"A window of {view.first_window} {view.period}s leaves too little of this data for two periods with "
            f"blocks of {horizon}. Walk forward instead, which fits itself to the data."
        )
    length = min(2 * market.periods_per_year, (len(usable) - horizon) // 2)
    earlier, later = usable[:-length][-(length + horizon) :], usable[-length:]
    return {
        "tuning": controls.period(
            "Tuning period", "study.tuning", earlier, usable, "The parameters are chosen on these dates."
        ),
        "test": controls.period(
            "Test period", "study.test", later, usable, "The chosen parameters are tested on these later dates."
        ),
    }


def _options(view: View) -> dict[str, Any]:
    count = len(view.assets or view.market.assets)
    pool = (
        f"Each decision uses a random sample of this many of the {count} assets. If you have constraints, use all "
        "assets, or the limits change their meaning."
    )
    etas = st.text_input(
        "Weights on the mean η",
        placeholder=f"{view.loss.eta:g}, as in the sidebar",
        help="Enter one or several values, separated by commas. The paper uses 1, 3, 5, 7, 9.",
        width=180,
        **linked("study.etas", ""),
    )
    usual = min(count, 50) if view.constraints is None else count
    return {
        "etas": etas,
        "pool_size": controls.whole("Assets in a pool", "study.pool", usual, pool),
        "seed": controls.whole("Seed", "study.seed", 0, "Each seed draws different pools of assets.", least=0),
        "losses": list(LOSSES) if st.toggle("Every loss", **linked("study.losses", False)) else [view.loss.name],
    }


def _spacing(view: View) -> dict[str, Any]:
    every = f"Enter 1 to decide every {view.period}, or 0 to keep the study near {_SMALL:,} solves."
    purge = f"Drop the tuning {view.period}s whose blocks reach into the test period."
    return {
        "every": controls.whole(f"{view.period.capitalize()}s between decisions", "study.every", 0, every, least=0),
        "purge": st.toggle("Purge", help=purge, **linked("study.purge", True)),
    }
