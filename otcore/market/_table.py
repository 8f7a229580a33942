"""A dated table as it was read, with what its numbers are."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _units
from otcore.market._listing import Listing
from otcore.market._units import UNITS, frequency, guess_unit
from otcore.text import adjective, counted


@dataclass(frozen=True, eq=False)
class Table:
    """Series by date, with the numbers as the source has them.

    Attributes
    ----------
    frame : DataFrame, (dates, series)
        Oldest first; NaN where a value is missing.
    name : str
        The file or source.
    unit : {"prices", "percent", "decimal", "log", "log-percent"}
        What the numbers are if they stand for assets. A rise from P to Q is 100 (Q/P − 1) in "percent", Q/P − 1 in
        "decimal", ln(Q/P) in "log" and 100 ln(Q/P) in "log-percent".
    unit_reason : str
        The evidence for `unit`.
    notes : tuple of str
        What was decided or left out while reading.
    bars : bool
        Whether the values are the closes of open-high-low-close bars, which vendors date at the start of a period.
    unit_sure : bool
        False if `unit` is a guess and a close call.
    adjusted : bool or None
        Whether prices are adjusted for splits and dividends. None if the source does not say.
    listings : mapping of Listing
        By column, its exchange's closing time and its currency, where the source says.
    warnings : tuple of str
        Those of the notes that are close calls, each with the file's name.
    unit_marked : bool
        Whether the numbers carry percent signs, so that the source itself shows `unit`.

    Examples
    --------
    >>> from otcore.market import read_table
    >>> table = read_table(b"Date,A\\n2024-01-02,-1.5%\\n2024-01-03,0.5%", name="fund.csv")
    >>> table
    Table('fund.csv', 1 series, 2 daily rows, 2024-01-02 to 2024-01-03, unit='percent')
    >>> table.unit_reason
    'the numbers carry percent signs'
    >>> table.with_unit("log-percent").unit
    'log-percent'
    """

    frame: pd.DataFrame
    name: str
    unit: str
    unit_reason: str = ""
    notes: tuple[str, ...] = ()
    bars: bool = False
    unit_sure: bool = True
    adjusted: bool | None = None
    listings: Mapping[str, Listing] = field(default_factory=dict, kw_only=True)
    warnings: tuple[str, ...] = ()
    unit_marked: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.unit not in UNITS:
            raise DataError(f"The unit must be one of {listed(map(repr, UNITS), len(UNITS))}, not {self.unit!r}.")

    def __repr__(self) -> str:
        return f"Table({self.name!r}, {summary(self.frame)}, unit={self.unit!r})"

    def with_unit(self, unit: str | None) -> Self:
        """The table with a unit that is known and no longer guessed.

        Parameters
        ----------
        unit : {"prices", "percent", "decimal", "log", "log-percent"} or None
            None keeps the guess.

        Returns
        -------
        Table
            With the same numbers.
        """
        if unit is None:
            return self
        if unit == self.unit:
            return replace(self, unit_sure=True)
        return replace(self, unit=unit, unit_reason="", unit_sure=True, unit_marked=False)

    def unit_warnings(self) -> list[str]:
        """What to check before the numbers stand for assets: a close call, or a unit that they contradict.

        Returns
        -------
        list of str
            Empty if there is no doubt.

        Examples
        --------
        >>> from otcore.market import read_table
        >>> table = read_table(b"Date,A\\n2024-01-02,50\\n2024-01-03,51", name="it")
        >>> table.unit_warnings()
        []
        >>> table.with_unit("percent").unit_warnings()[0][:56]
        'it is taken as returns in percent, but looks like prices'
        """
        taken = f"{self.name} is taken as {UNITS[self.unit]}"
        if self.bars and self.unit == "prices":
            return []
        if not self.unit_sure:
            return [f"{taken}, but that is a close call: {self.unit_reason}. Check the unit."]
        return [f"{taken}, but {doubt}." for doubt in _units.doubts(self.frame, self.unit, self.unit_marked)]


def table_of(frame: pd.DataFrame, name: str) -> Table:
    """A clean dated frame as a table, with its unit guessed."""
    verdict = guess_unit(frame)
    return Table(frame, name, verdict.unit, verdict.reason, unit_sure=verdict.sure)


def summary(frame: pd.DataFrame) -> str:
    """The size, frequency and span of a table by date.

    Examples
    --------
    >>> summary(pd.DataFrame({"A": [1.0, 2.0]}, pd.bdate_range("2024-01-01", periods=2)))
    '1 series, 2 daily rows, 2024-01-01 to 2024-01-02'
    """
    rows = counted(len(frame), f"{adjective(frequency(frame)[0])} row")
    return f"{frame.shape[1]:,} series, {rows}, {frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}"
