"""A history of returns and covariates that gives the Sample of any date, from the past alone."""

import hashlib
import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats, Ints, listed
from otcore._past import Past
from otcore._periods import PERIODS, usual_holding
from otcore.errors import DataError, DataWarning
from otcore.market import _assets, _calendar, _changes, _frames, _native, _prices, _scaling, _units
from otcore.market._backfill import backfilled
from otcore.sample import Sample

_LEAST_WINDOW = 12
Assets = Iterable[Hashable] | None
Scaling: TypeAlias = str | pd.Series | Mapping[Any, float]


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Returns and covariates by date. Nothing after the close of a date reaches that date's sample.

    Parameters
    ----------
    returns : DataFrame, (dates, assets)
        In percent. The row dated t runs from the previous close to the close of t; NaN where the asset did not trade.
    covariates : DataFrame, (dates, covariates)
        In their own units, each known at the close of its date; NaN where unknown. On another calendar, every date
        of `returns` takes the latest value, unless it is older than a week and than twice that covariate's spacing.
    name : str
        What pages and reports call this data set.
    max_gap : int
        Up to this many missing returns in a row count as zero in a window. That is right when the next return spans
        the pause, as in `from_prices`. With 0, an asset needs every return of the window.
    unit : {"percent", "decimal", "log", "log-percent"}, optional
        The unit of the `returns` given, which are kept in percent. If it is not stated they are taken as percent,
        with a `DataWarning` if they look like decimals or prices.
    prices : DataFrame, (dates, assets), optional
        The closes that the returns come from, which orders need. `from_prices` and `build_market` keep them. They are
        no part of the `fingerprint`.
    adjusted : bool, optional
        Whether `prices` are adjusted for splits and dividends. None if that is not known.
    currencies : mapping, optional
        By asset, the currency of its `prices`, where that is known. "GBp" is pence. A download supplies them.

    Notes
    -----
    Each table may be a frame of pandas, polars or Arrow, or a mapping of names to pandas series or frames. Its dates
    may be the index or a column, with or without a time zone. It may be wide, or long with a column of tickers. Of
    bars, such as yfinance returns with either level on top, the adjusted close is taken, else the close.

    Examples
    --------
    >>> dates = pd.bdate_range("2024-01-01", periods=4)
    >>> returns = pd.DataFrame({"A": [0.01, -0.02, 0.03, 0.0]}, dates)
    >>> market = Market(returns, pd.DataFrame({"VIX": [13, 15, 12, 14]}, dates), unit="decimal")
    >>> market.sample("2024-01-04", window=3).returns["A"].tolist()
    [-2.0, 3.0, 0.0]
    """

    returns: pd.DataFrame
    covariates: pd.DataFrame
    name: str = "Market"
    max_gap: int = 0
    _: KW_ONLY
    unit: str | None = None
    prices: pd.DataFrame | None = None
    adjusted: bool | None = None
    currencies: Mapping[Any, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given, side = _native.table(self.returns, "returns"), _native.table(self.covariates, "covariates")
        returns = _assets.percent_returns(given.frame, self.unit or "percent")
        for doubt in (*given.warnings, *side.warnings, *(() if self.unit else _assets.percent_doubts(returns))):
            warnings.warn(doubt, DataWarning, stacklevel=3)
        returns = _prices.compounded(returns, _prices.closed_dates(returns, []))
        covariates = _assets.at_period_end(side, [])
        aligned = covariates.index.equals(given.frame.index)
        prices = None if self.prices is None else _native.table(self.prices, "prices").frame
        vars(self).update(
            returns=returns,
            covariates=covariates.loc[returns.index] if aligned else _calendar.as_of(covariates, returns.index),
            max_gap=_checks.whole(self.max_gap, "max_gap", least=0),
            unit="percent",
            prices=None if prices is None else prices.reindex(index=returns.index, columns=returns.columns),
        )

    @classmethod
    def from_prices(
        cls,
        prices: pd.DataFrame,
        covariates: pd.DataFrame,
        name: str = "Market",
        *,
        adjusted: bool | None = None,
        delisted: bool = False,
    ) -> Self:
        """A market with the returns 100 (Pₜ / Pₜ₋₁ − 1), the same as `build_market` makes of these tables.

        Parameters
        ----------
        prices : DataFrame, (dates, assets)
            Closes, adjusted for splits and dividends. A pause of up to a week is bridged, and dates on which few
            assets trade are dropped. A switch between pence and pounds is undone, with a `DataWarning`.
        covariates : DataFrame, (dates, covariates)
        name : str
        adjusted : bool, optional
            Whether the closes are adjusted, if you know and the table does not say.
        delisted : bool
            Take a price that falls to zero and stays there as a return of −100 % and an end.

        Examples
        --------
        >>> closes = pd.DataFrame({"A": [80, 100, 75]}, pd.bdate_range("2024-01-01", periods=3))
        >>> market = Market.from_prices(closes, closes)
        >>> market.returns["A"].tolist(), market.prices["A"].tolist()
        ([nan, 25.0, -25.0], [80.0, 100.0, 75.0])
        """
        table, side = _native.table(prices, "prices", assets=True), _native.table(covariates, "covariates")
        if (frame := table.frame.dropna(how="all")).empty:
            raise DataError("Every price is missing.")
        doubts = [*table.warnings, *side.warnings, *(f"{clause}." for clause in _units.volume_doubts(frame))]
        made = _assets.asset_returns([replace(table, frame=frame, unit="prices")], delisted, [], doubts)
        for doubt in doubts:
            warnings.warn(doubt, DataWarning, stacklevel=2)
        known = _calendar.as_of(_assets.at_period_end(side, []), made.returns.index)
        adjusted = made.adjusted if adjusted is None else adjusted
        return cls(made.returns, known, name, made.max_gap, unit="percent", prices=made.prices, adjusted=adjusted)

    def __repr__(self) -> str:
        span = f"{self.dates[0]:%Y-%m-%d} to {self.dates[-1]:%Y-%m-%d}"
        return f"Market({self.name!r}, {len(self.assets)} assets, {self.covariates.shape[1]} covariates, {span})"

    @property
    def assets(self) -> pd.Index:
        return self.returns.columns

    @property
    def dates(self) -> pd.DatetimeIndex:
        return self.returns.index

    @cached_property
    def period(self) -> str:
        """What one row spans: "day", "week", "fortnight", "month", "quarter" or "year"."""
        return _calendar.frequency(self.dates)[0]

    @cached_property
    def periods_per_year(self) -> int:
        """252 for trading days, 365 if weekends trade too, 52 for weeks, 12 for months."""
        return _calendar.frequency(self.dates)[1]

    @property
    def usual_holding(self) -> int:
        """The periods from one trade to the next for one who has no view on it: about a month, and at least one."""
        return usual_holding(self.periods_per_year)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the dates, names and numbers."""
        digest = hashlib.sha256(_calendar.day_numbers(self.dates).tobytes() + bytes(str(self.max_gap), "ascii"))
        for table in (self.returns, self.covariates):
            digest.update(repr([str(name) for name in table.columns]).encode())
            digest.update(np.nan_to_num(table.to_numpy() + 0.0, nan=np.inf).tobytes())
        return digest.hexdigest()[:32]

    def decision_dates(self, window: int = 504) -> pd.DatetimeIndex:
        """The dates with every covariate known and `window` pairs before them."""
        return self.dates[self._known[_checks.whole(window, "The window") :]]

    def usual_window(self, date: Any = None) -> int:
        """The window for one who has no view on it: 504 days, 156 weeks or 120 months, if the history is that long.

        Otherwise it is all that precedes `date`. With no date it is two thirds of the history, which leaves a third to
        decide on.
        """
        if date is None:
            return _calendar.usual_window(self.period, len(self._known) - 1)
        before = int(np.searchsorted(self._known, self._position(date)))
        return min(PERIODS[self.period].window, max(before, _LEAST_WINDOW))

    def with_covariates(self, names: Iterable[Hashable]) -> Self:
        """The same returns with some of the covariates. With none, every past date is equally like today."""
        chosen = list(dict.fromkeys(names))
        if unknown := [name for name in chosen if name not in self.covariates.columns]:
            raise DataError(f"The data has no covariate {listed(unknown)}. It has {listed(self.covariates, 20)}.")
        return self._beside(self.covariates[chosen] if chosen else pd.DataFrame({"none": 0.0}, self.dates))

    def with_changes(self, names: Iterable[Hashable]) -> Self:
        """The same market with each named covariate X replaced by "X change", from one date to the next.

        A covariate that is published less often carries its latest change. To do this twice changes nothing more.
        """
        chosen, made = frozenset([names] if isinstance(names, str) else names), vars(self).setdefault("_changed", {})
        if chosen and chosen not in made:  # only the last is kept: a strategy asks for the same on every date
            made = vars(self)["_changed"] = {chosen: self._beside(_changes.changed(self.covariates, list(chosen)))}
        return made[chosen] if chosen else self

    def _taken(self, names: Iterable[Hashable] | None, changes: Collection[Hashable]) -> Self:
        """The covariates `names`, or all, with those among `changes` as their change."""
        market = self.with_changes(changes)
        if names is None:
            return market
        return market.with_covariates(_changes.change_name(name) if name in changes else name for name in names)

    def _beside(self, covariates: pd.DataFrame) -> Self:
        """A copy with other covariates on the same dates. It shares what was worked out from the returns."""
        other = object.__new__(type(self))
        stale = ("_x", "_known", "_changed", "fingerprint")
        vars(other).update({k: x for k, x in vars(self).items() if k not in stale}, covariates=covariates, _y=self._y)
        return other

    def sample(
        self,
        date: Any,
        window: int = 504,
        assets: Assets = None,
        *,
        cost: str = "squared",
        scaling: Scaling = "std",
        x0: Mapping[Any, float] | pd.Series | None = None,
        min_history: int | None = None,
    ) -> Sample:
        """The data of a decision at the close of `date`, or of the last date before it.

        Parameters
        ----------
        window : int
            The number of pairs: a covariate at one close, and the returns to the next. Rows carry the covariate's
            date. A date on which a covariate is unknown is passed over.
        assets : optional
            By default all. One that does not trade on the date, or lacks history in the window, is named in
            `Sample.unavailable` and gets weight zero.
        scaling : "std", "bandwidth" or divisors by covariate
            See `scales`.
        x0 : mapping, optional
            Values, in their own units, that replace the observed state of some covariates.
        min_history : int, optional
            Admits an asset with at least this many returns in the window, and names it in `Sample.filled`. Its
            missing returns are estimated within the window: a regression on the first three principal components of
            the chosen assets that lack none, plus its own residuals in turn. At least one chosen asset must be
            complete. The estimate carries the short history's mean back in time, and that mean is very noisy.
        """
        today, rows = self._window(date, window)
        least = None if min_history is None else _checks.whole(min_history, "The minimum history (min_history)", 2)
        returns, names, unavailable = self._holdable(today, rows, assets, least)
        lacking = np.isnan(returns).sum(axis=0)
        filled = dict(zip(names[lacking > 0].tolist(), lacking[lacking > 0].tolist(), strict=True)) if least else {}
        divisors = self._divisors(rows, returns[:, lacking == 0] if filled else returns, scaling)
        state, columns = self._x[today].copy(), self.covariates.columns
        for name, value in ({} if x0 is None else dict(x0)).items():
            if name not in columns:
                raise DataError(f"x0 names {name}, but the covariates are {listed(columns, 20)}.")
            state[columns.get_loc(name)] = _checks.number(value, f"x0 of {name}", low=-np.inf)
        index = self.dates[rows]
        covariates = pd.DataFrame(self._x[rows] / divisors, index, columns, copy=False)
        following = pd.DataFrame(backfilled(returns) if filled else returns, index, names, copy=False)
        ends = pd.Series(self.dates[rows + 1], index)
        calendar: dict[str, Any] = {"period": self.period, "periods_per_year": self.periods_per_year}
        return Sample(
            covariates, following, state / divisors, cost, unavailable, return_dates=ends, filled=filled, **calendar
        )

    def scales(self, date: Any, window: int = 504, assets: Assets = None, scaling: Scaling = "std") -> pd.Series:
        """What `sample` divides each covariate by.

        "std" is its standard deviation over the window. "bandwidth" is its cross-validated kernel bandwidth over the
        window, for predicting the mean return of the assets that can be held. A constant covariate is divided by 1.
        """
        today, rows = self._window(date, window)
        divisors = self._divisors(rows, self._holdable(today, rows, assets)[0], scaling)
        return pd.Series(divisors, self.covariates.columns, name="scale")

    def bandwidths(self, start: Any, end: Any) -> pd.Series:
        """Cross-validated kernel bandwidths for the mean return of all assets, from `start` to `end` alone."""
        first, last = _calendar.timestamp(start), _calendar.timestamp(end)
        rows = self._known[self._known < len(self.dates) - 1]
        rows = rows[(self.dates[rows] >= first) & (self.dates[rows + 1] <= last)]
        rows = rows[~np.isnan(self._y[rows + 1]).all(axis=1)]
        if len(rows) < 3:
            raise DataError(
                f"Bandwidths need at least 3 {self.period}s, and {first:%Y-%m-%d} to {last:%Y-%m-%d} has {len(rows)}. "
                f"The data runs from {self.dates[0]:%Y-%m-%d} to {self.dates[-1]:%Y-%m-%d}."
            )
        found = _scaling.bandwidths(self._x[rows], np.nanmean(self._y[rows + 1], axis=1))
        return pd.Series(found, self.covariates.columns, name="scale")

    def future(self, date: Any, horizon: int = 60, assets: Assets = None) -> pd.DataFrame:
        """The next `horizon` returns after the close of `date`: fewer near the end, NaN where not traded."""
        start = self._position(date) + 1
        return self.returns.iloc[start : start + _checks.whole(horizon, "The horizon")].iloc[:, self._columns(assets)]

    def _past(self, date: Any, sample: Sample) -> Past:
        """Every row up to the close of `date`, with the returns that `sample` estimated for recent listings."""
        end = self._position(date) + 1
        returns = self._y[:end].copy() if sample.filled else self._y[:end]
        if names := list(sample.filled):
            returns[np.ix_(self.dates.get_indexer(sample.return_dates), self._columns(names))] = sample.returns[names]
        return Past(pd.DataFrame(returns, self.dates[:end], self.assets, copy=False), self.covariates.iloc[:end])

    @cached_property
    def _x(self) -> Floats:
        return np.ascontiguousarray(self.covariates.to_numpy())

    @cached_property
    def _y(self) -> Floats:
        return np.ascontiguousarray(_frames.bridged(self.returns.to_numpy(), self.max_gap))

    @cached_property
    def _known(self) -> Ints:
        """The rows on which every covariate is known."""
        return np.flatnonzero(~np.isnan(self._x).any(axis=1))

    def _position(self, date: Any) -> int:
        day = _calendar.timestamp(date)
        if day < self.dates[0] or (day - self.dates[-1]).days > 3:
            span = f"{self.dates[0]:%Y-%m-%d} to {self.dates[-1]:%Y-%m-%d}"
            raise DataError(f"{day.date()} is outside the data, which runs from {span}.")
        return int(self.dates.searchsorted(day, side="right")) - 1

    def _window(self, date: Any, window: int) -> tuple[int, Ints]:
        today, window = self._position(date), _checks.whole(window, "The window")
        if (unknown := np.isnan(self._x[today])).any():
            raise DataError(
                f"{listed(self.covariates.columns[unknown])} has no recent value on {self.dates[today]:%Y-%m-%d}. "
                "Choose another date, or leave that covariate out."
            )
        before = int(np.searchsorted(self._known, today))
        if before < window:
            dates = self.decision_dates(window)
            later = f", or a date from {dates[0]:%Y-%m-%d} on" if len(dates) else ""
            starts = self.covariates.notna().idxmax()
            cause = f" ({starts.idxmax()} starts on {starts.max():%Y-%m-%d})" if starts.max() > self.dates[0] else ""
            raise DataError(
                f"Only {before} {self.period}s of returns and covariates precede {self.dates[today]:%Y-%m-%d}{cause}, "
                f"and the window needs {window}. Choose a shorter window{later}."
            )
        return today, self._known[before - window : before]

    def _columns(self, assets: Assets) -> Ints:
        if assets is None:
            return np.arange(len(self.assets))
        names = list(dict.fromkeys([assets] if isinstance(assets, str) else assets))
        if not names:
            raise DataError("No asset is chosen. Choose at least one.")
        if unknown := [name for name in names if name not in self._column_of]:
            raise DataError(f"The data has no asset named {listed(unknown)}. It has {listed(self.assets)}.")
        return np.array([self._column_of[name] for name in names])

    @cached_property
    def _column_of(self) -> dict[Hashable, int]:
        return {name: position for position, name in enumerate(self.assets)}

    def _holdable(
        self, today: int, rows: Ints, assets: Assets, least: int | None = None
    ) -> tuple[Floats, pd.Index, dict[Hashable, str]]:
        """The window's returns and names of the assets that can be held, and why each of the others cannot.

        An asset with at least `least` returns is among them, with NaN for the rest, if another asset is complete.
        """
        columns = self._columns(assets)
        returns = self._y[rows + 1] if assets is None else self._y[np.ix_(rows + 1, columns)]
        lacking = np.isnan(returns).sum(axis=0)
        halted = ~(self.returns.to_numpy()[today, columns] > -100)
        out, short = halted | (lacking > 0), ""
        if least is not None and least < len(rows) and not out.all():
            out, short = halted | (len(rows) - lacking < least), f", which leaves fewer than the minimum of {least}"
        reasons = {
            self.assets[columns[at]]: f"not traded on {self.dates[today]:%Y-%m-%d}"
            if halted[at]
            else f"lacks {lacking[at]} of the window's {len(rows)} {self.period}s{short}"
            for at in np.flatnonzero(out)
        }
        if out.all():
            why = listed([f"{name} ({reason})" for name, reason in reasons.items()], 3)
            raise DataError(
                f"No asset can be held on {self.dates[today]:%Y-%m-%d}: {why}. "
                "Choose other assets, another date or a shorter window."
            )
        return returns[:, ~out] if reasons else returns, self.assets[columns[~out]], reasons

    def _divisors(self, rows: Ints, returns: Floats, scaling: Scaling) -> Floats:
        if isinstance(scaling, pd.Series | Mapping):
            if missing := [name for name in self.covariates.columns if name not in scaling]:
                raise DataError(f"The scaling has no divisor for {listed(missing)}.")
            divisors = _checks.array([scaling[name] for name in self.covariates.columns], "The scaling", ndim=1)
            if (divisors <= 0).any():
                raise DataError(f"The divisor of {listed(self.covariates.columns[divisors <= 0])} must be above zero.")
            return divisors
        if not isinstance(scaling, str) or scaling not in ("std", "bandwidth"):
            raise DataError(f"The scaling must be 'std', 'bandwidth' or divisors by covariate, not {scaling!r}.")
        x = self._x[rows]
        return _scaling.deviations(x) if scaling == "std" else _scaling.bandwidths(x, returns.mean(axis=1))
