"""What every step of reading one file shares: the user's choices, the notes so far, and the limits."""

from dataclasses import dataclass, field

from otcore.errors import DataError

MAX_BYTES = 200_000_000
"""The largest file, once unpacked."""
MAX_COLUMNS = 5_000
"""The most columns of a file."""
MAX_CELLS = 25_000_000

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMALS = (".", ",")


class ChoiceError(DataError):
    """The file cannot be read until the user sets the option named by `option`."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


@dataclass
class Context:
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    counts_from_1904: bool = False  # the workbook's day numbers

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise DataError(f"The date order must be 'dmy', 'mdy' or 'ymd', not {self.date_order!r}.")
        if self.decimal not in (None, *DECIMALS):
            raise DataError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Note a close call."""
        if text not in self.notes:
            self.notes.append(text)
            self.warnings.append(text)


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"It is larger than the limit of {MAX_BYTES // 10**6} MB unpacked. Keep fewer dates or columns."
        )


def check_shape(columns: int, cells: int) -> None:
    """Refuse a table past the limits. `columns` counts the dates too."""
    if columns > MAX_COLUMNS + 1:
        raise DataError(f"It has more than the limit of {MAX_COLUMNS:,} columns or series. Keep fewer.")
    if cells > MAX_CELLS:
        raise DataError(f"It has more than the limit of {MAX_CELLS:,} cells. Keep fewer dates or columns.")


def quoted(text: str) -> str:
    """A cell as it appears in a message."""
    text = " ".join(text[:200].split())
    return f"“{text[:40]}{'…' * (len(text) > 40)}”"
