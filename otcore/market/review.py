"""What a program needs to show loaded data to a person: the reader's choices and limits, and what looks doubtful."""

from otcore.market._assemble import FORMS
from otcore.market._bundled import CAUTION, bundled_prices
from otcore.market._quality import findings, warnings
from otcore.market._reader.context import MAX_BYTES, MAX_COLUMNS
from otcore.market._table import UNITS, summary

__all__ = ["CAUTION", "FORMS", "MAX_BYTES", "MAX_COLUMNS", "UNITS", "bundled_prices", "findings", "summary", "warnings"]
