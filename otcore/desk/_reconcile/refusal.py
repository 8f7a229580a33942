"""The refusal to order from an account that does not reconcile."""

from collections.abc import Iterable

from otcore.errors import DataError
from otcore.market import Discrepancy

MOST_SHOWN = 5


class ReconciliationError(DataError):
    """There are no orders, because the account disagrees with itself or with the data.

    Attributes
    ----------
    discrepancies : tuple of Discrepancy
        What to settle, with `otcore.market.Corrections`.
    overridable : bool
        Whether there would be orders if the discrepancies were ignored.

    Examples
    --------
    >>> from otcore import Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market, read_holdings
    >>> held = read_holdings(b"Symbol,Value\\nKO,600\\nPG,300\\nTotal,1500")
    >>> try:
    ...     propose(bundled_market(), Strategy.recommended(), held).orders()
    ... except ReconciliationError as error:
    ...     print(error.discrepancies[0].kind)
    total
    """

    def __init__(self, name: str, discrepancies: Iterable[Discrepancy] = (), overridable: bool = True) -> None:
        self.overridable = overridable
        self.discrepancies = found = tuple(discrepancies)
        super().__init__(name, found, overridable)
        self.headline = f"There are no orders, because the account ({name}) does not reconcile."
        self.rest = f"These are the first {MOST_SHOWN} of {len(found)} discrepancies." * (len(found) > MOST_SHOWN)

    def __str__(self) -> str:
        return " ".join([self.headline, *(x.message for x in self.discrepancies[:MOST_SHOWN]), self.rest]).strip()
