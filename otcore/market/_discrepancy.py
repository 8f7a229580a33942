"""What does not agree in an account, as typed facts."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from otcore.market._corrections import Corrections

Kind: TypeAlias = Literal[
    "total", "column", "row", "cash", "value", "price", "symbol", "currency", "rate", "unvalued", "remainder"
]
MATERIAL = 5e-4  # of the account: a smaller disagreement is only a warning


@dataclass(frozen=True)
class Discrepancy:
    """A disagreement within a file of holdings, or between the file and the data.

    Attributes
    ----------
    kind : str
        What disagrees or is in doubt. "total": the rows and the stated total. "column", "row" and "cash": the meaning
        of one. "value": shares times price, and the value. "price": the file's price and the close. "symbol": which
        asset is meant. "currency": how an asset is quoted. "rate": an exchange rate. "unvalued": a position has no
        value. "remainder": the weights do not add up to the whole account.
    message : str
        The facts, and the ways to settle them.
    assets : tuple
        The positions concerned, if any.
    material : bool
        Whether it stops the orders.
    suggestion : Corrections
        The likely correction, which is empty if there is none. It is never applied unasked.

    Examples
    --------
    >>> from otcore.market import read_holdings
    >>> held = read_holdings(b"Symbol,Value\\nKO,600\\nPG,300\\nTotal,1500")
    >>> [(each.kind, each.material) for each in held.discrepancies]
    [('total', True)]
    """

    kind: Kind
    message: str
    assets: tuple[Hashable, ...] = ()
    material: bool = True
    suggestion: Corrections = Corrections()  # noqa: RUF009 (it is frozen)


Doubts: TypeAlias = list[str | Discrepancy]
"""What a reader collects: plain warnings, and discrepancies."""
