"""The same map on many dates."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore.errors import DataError, OtcoreError
from otcore.evaluation._reference_returns import tracked_returns
from otcore.evaluation.sensitivity._maps import ParameterMap, parameter_map
from otcore.market import Market
from otcore.models import Model
from otcore.strategy import Strategy


def spread_dates(
    market: Market, count: int = 12, start: Any = None, end: Any = None, window: int = 504, horizon: int = 60
) -> pd.DatetimeIndex:
    """Up to `count` evenly spread decision dates from `start` to `end`, each followed by a whole block.

    Without `start` they lie one block apart where the data allow it, so that their blocks do not overlap.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> spread_dates(bundled_market(), 2, end="2020-12-31").strftime("%Y-%m-%d").tolist()
    ['2020-10-06', '2020-12-31']
    """
    count = int(_checks.number(count, "The number of dates", low=1))
    horizon = int(_checks.number(horizon, "horizon", low=1))
    dates = market.decision_dates(window)
    dates = dates[dates.isin(market.dates[:-horizon])].to_series().loc[start:end].index
    if dates.empty:
        raise DataError(
            f"No date in this range has {window} {market.period}s before it and {horizon} after it. "
            "Widen the range, or shorten the window or the block."
        )
    if start is None:
        dates = dates[-((count - 1) * horizon + 1) :]
    return dates[np.unique(np.linspace(len(dates) - 1, 0, count).round().astype(int))]


def blocks_overlap(market: Market, dates: pd.DatetimeIndex, horizon: int) -> bool:
    """Whether any two of the blocks that follow `dates` share a return.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> blocks_overlap(bundled_market(), pd.to_datetime(["2021-06-01", "2021-07-01"]), horizon=60)
    True
    """
    return bool((np.diff(market.dates.get_indexer(dates)) < horizon).any())


def maps_over_dates(
    market: Market,
    strategy: Strategy,
    dates: pd.DatetimeIndex,
    values: Mapping[str, Any],
    *,
    horizon: int = 60,
    baselines: Mapping[str, Model | Strategy] | None = None,
    **options: Any,
) -> Iterator[tuple[pd.Timestamp, ParameterMap | OtcoreError]]:
    """Each date in turn, with its map or the reason why it has none. To save memory the maps hold no weights.

    Parameters
    ----------
    values
        The two parameters, across and up, each with its values in the units of `strategy`.
    baselines
        Named models, or strategies, which read their own samples, for `ParameterMap.against(name)`.
    **options
        `loss`, `solver`, `progress` and `workers`, as in `parameter_map`.

    Examples
    --------
    >>> from otcore import MeanVariance, Move, OptimalTransport
    >>> from otcore.evaluation.sensitivity import average_maps
    >>> from otcore.market import bundled_market
    >>> market, strategy = bundled_market(), Strategy(OptimalTransport(Move(0.3), 0, 0.5), MeanVariance(0))
    >>> maps = dict(maps_over_dates(market, strategy, spread_dates(market, 2), {"eps": [0.2, 0.8], "rho": [0.3]}))
    >>> average_maps(list(maps.values())).cells.set_index("eps")["realised_loss"].round(2).to_dict()
    {0.2: 0.85, 0.8: 0.91}
    """
    if len(values) != 2:
        raise DataError("values must give the values of two parameters, such as eps and rho.")
    (x, y), options = values, {"values": values, "periods_per_year": market.periods_per_year, **options}
    for date in dates:
        try:
            future, close = market.future(date, horizon), market.dates[market._position(date)]
            tracked_returns(strategy.constraints, future, close)  # a block without its index would blank the average
            samples = {strategy.sample_key: strategy.sample(market, date)}
            found = parameter_map(
                samples[strategy.sample_key], strategy, x=x, y=y, future=future, since=close, **options
            )
        except OtcoreError as error:
            yield date, error.with_traceback(None)
            continue
        for name, baseline in (baselines or {}).items():
            found.cells[f"distance from {name}"] = np.nan
            reader = baseline if isinstance(baseline, Strategy) else strategy
            with suppress(OtcoreError):
                if reader.sample_key not in samples:
                    samples[reader.sample_key] = reader.sample(market, date)
                measured = found.against(baseline, samples[reader.sample_key])
                found.cells[f"distance from {name}"] = measured.cells["distance"]
        yield date, replace(found, weights=None, _problem=None)
