"""The limits that apply to all assets or to the whole portfolio."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from otcore import Constraints
from otcore._by_name import parts
from otcore.market import Market
from otcore.market._cash import cash_like
from pages.common import state
from pages.common.cache import remember
from pages.common.mandate import (
    ASSUMED_COST,
    LARGEST,
    as_share,
    assumed_cost,
    edited,
    in_percent,
    rebalance_every,
    rebalancing,
    with_common,
    with_cost,
)
from pages.common.widgets import mirror
from pages.constraints.edits import change

_REMOVED = "mandate_removed"  # in the session state: the constraints before "Remove all", and after it
# The minimum weight, the total and the gross limit of each type of portfolio.
_TYPES = {"Long only": (0.0, 1.0, None), "130/30": (-0.1, 1.0, 1.6), "Market-neutral": (-0.1, 0.0, 2.0)}


def clear_button() -> None:
    limits = state.settings().constraints
    bare = edited(Constraints(), holdings=limits.holdings)

    def clear() -> None:
        state.adopt(constraints=bare)
        st.session_state[_REMOVED] = limits, bare

    before, after = st.session_state.get(_REMOVED, (None, None))
    if after == limits:
        looks: dict[str, Any] = {"icon": ":material/undo:", "kwargs": {"constraints": before}}
        st.button("Undo", "mandate_undo", "Bring back the limits that you removed.", state.adopt, **looks)
    else:
        help = "Remove every limit, cost and benchmark. Your holdings stay, and you can undo this."
        st.button("Remove all", "mandate_clear", help, clear, icon=":material/delete:", disabled=limits == bare)


def show(limits: Constraints, market: Market) -> None:
    with st.grid(6, min_column_width=150):
        _type(limits)
        _share(limits, "lower", "Minimum weight (%)", "For each asset. A negative minimum allows short positions.")
        _share(limits, "upper", "Maximum weight (%)", "For each asset without its own maximum, even one added later.")
        _positions(limits)
        _share(limits, "sector_upper", "Sector cap (%)", "For each sector without its own maximum.", step=5.0)
        help = "Purchases plus sales at one rebalancing, in percent of the account."
        _share(limits, "turnover", "Turnover limit (%)", help, low=0.0, step=5.0)
        help = "What the weights add up to: 0 for a market-neutral portfolio. The rest of 100 % stays in cash."
        _share(limits, "total", "Total invested (%)", help, step=5.0)
        help = "Long plus short positions: 160 for a 130/30 portfolio."
        _share(limits, "gross", "Gross exposure limit (%)", help, low=0.0, step=10.0)
        _cost(limits, market)
        _index(limits, market)
        _benchmark_use(limits)
        _cash(limits, market)


def box(name: str, label: str, value: float | None, typed: Callable[[Any], None], help: str, **looks: Any) -> None:
    """A box for one number, which may be left empty. Its range widens to hold a `value` from a strategy's file."""
    low, high, now = looks.pop("low", -LARGEST), looks.pop("high", LARGEST), None if value is None else float(value)
    low, high = (low, high) if now is None else (min(low, now), max(high, now))
    looks = {"placeholder": "No limit", "step": 1.0, "help": help, **looks, **mirror(f"mandate_{name}", now, typed)}
    st.number_input(label, low, high, None, format="%g", **looks)


def _share(limits: Constraints, name: str, label: str, help: str, **looks: Any) -> None:
    def typed(percent: float | None) -> None:
        change(lambda old: with_common(old, name, as_share(percent)))

    common = parts(getattr(limits, name))[0]
    box(name, label, in_percent(getattr(Constraints, name) if common is None else common), typed, help, **looks)


def _positions(limits: Constraints) -> None:
    def count(most: float | None) -> None:
        change(lambda old: edited(old, max_positions=None if most is None else round(most)))

    def size(percent: float | None) -> None:
        change(lambda old: edited(old, min_position=as_share(percent) or 0.0))

    help = "The maximum number of assets held, long or short. Holdings that cannot be traded count too."
    box("max_positions", "Maximum positions", limits.max_positions, count, help, low=1.0, high=1e5)
    help = "An asset is either not held, or held in at least this size. A minimum weight, in contrast, requires it."
    least = in_percent(limits.min_position or None)
    box("min_position", "Minimum position (%)", least, size, help, low=0.0, high=100.0, step=0.5)


def _cost(limits: Constraints, market: Market) -> None:
    def typed(cost: float | None) -> None:
        change(lambda old: with_cost(old, cost))

    help = (
        "In percent of the amount traded: 0.1 is 10 basis points. The strategy weighs it, and orders and backtests pay "
        f"it. While it is empty, orders pay nothing and backtests assume {assumed_cost() or ASSUMED_COST:g} %."
    )
    now = parts(limits.trading_cost)[0] or (None if assumed_cost() else 0.0)
    box("cost", "Trading cost (%)", now, typed, help, low=0.0, high=100.0, step=0.05, placeholder="Not set")
    help = f"The time between trades. The trading cost is spread over it, since the loss covers one {market.period}."
    box("held_for", f"Rebalance every ({market.period}s)", rebalancing(limits), rebalance_every, help, low=1.0)


def _type(limits: Constraints) -> None:
    def chosen(name: str | None) -> None:
        lower, total, gross = _TYPES[name or "Long only"]
        change(lambda old: edited(with_common(old, "lower", lower), total=total, gross=gross))

    shape = (parts(limits.lower)[0] or 0) < 0, limits.total, limits.gross
    now = next((name for name, (lower, *rest) in _TYPES.items() if (lower < 0, *rest) == shape), None)
    help = "Sets the minimum weight, the total invested and the gross exposure limit."
    tie = mirror("mandate_book", now, chosen)
    st.selectbox("Portfolio type", list(_TYPES), None, placeholder="Custom", help=help, **tie)


def _index(limits: Constraints, market: Market) -> None:
    benchmark = limits.benchmark
    now = benchmark if isinstance(benchmark, str) and benchmark in market.assets else None
    tie = mirror("mandate_index", now, lambda name: change(lambda old: edited(old, benchmark=name)))
    help = (
        "The portfolio is measured against this column of the data, which cannot be held. Add an index's "
        "prices on the Data page. For a benchmark of weights, fill in the Benchmark column under By asset."
    )
    empty = "None" if benchmark is None else "By asset" if isinstance(benchmark, dict) else "From the strategy"
    st.selectbox("Benchmark index", list(market.assets), None, placeholder=empty, help=help, **tie)


def _benchmark_use(limits: Constraints) -> None:
    if limits.benchmark is not None:
        uses = {True: "Track it", False: "Comparison only"}
        tie = mirror("mandate_track", limits.track_benchmark, lambda x: change(partial(edited, track_benchmark=x)))
        help = "A tracked benchmark makes tracking error the risk to minimise. Otherwise that is only reported."
        st.selectbox("Use of the benchmark", list(uses), format_func=uses.__getitem__, help=help, **tie)


def _cash(limits: Constraints, market: Market) -> None:
    """It is offered only where a column behaves like cash."""
    likely = remember("cash_like", market.fingerprint, lambda: cash_like(market), size=2)
    if options := [x for x in dict.fromkeys([*likely, limits.cash_asset]) if x is not None]:
        tie = mirror("mandate_cash", limits.cash_asset, lambda name: change(partial(edited, cash_asset=name)))
        help = (
            "This column stands for the account's cash. It is not bought, a holding in it is sold, and cash earns its "
            "return in a backtest."
        )
        st.selectbox("Cash asset", options, None, placeholder="None", help=help, **tie)
