"""What a report states about a proposal, worked out once for its first page and its later sections."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import pandas as pd

from otcore._limits import HELD
from otcore.desk._compliance import compliance
from otcore.desk._forecast import Forecast, forecast
from otcore.desk._orders import Orders
from otcore.desk._proposal import Proposal
from otcore.desk._reconcile.refusal import ReconciliationError
from otcore.desk._required import required_trades
from otcore.desk._robustness import Robustness, robustness
from otcore.errors import OtcoreError

T = TypeVar("T")
POSITIONS, MANDATE, COMPLIANCE, ORDERS = "Positions", "Mandate", "Compliance", "Orders"
ROBUSTNESS, WARNINGS = "Robustness of the trades", "Warnings and notes"
_NO_VALUE = "There are no orders, because the value of the account is not given. The trades are stated in percent."


@dataclass(frozen=True, eq=False)
class Facts:
    """`orders` and `robustness` are None where they have no answer, and `no_orders` or `no_robustness` says why."""

    proposal: Proposal
    risk: Forecast
    orders: Orders | None
    no_orders: str
    robustness: Robustness | None
    no_robustness: str

    @cached_property
    def compliance(self) -> pd.DataFrame:
        """As `Orders.compliance`. Without orders, it is that of the proposed weights."""
        if self.orders is not None:
            return self.orders.compliance
        proposal, weights = self.proposal, self.proposal.weights
        weights = weights[weights.index.isin(proposal.sample.assets) | (proposal.current.abs() > HELD)]
        mandate = proposal.mandate or proposal.constraints
        return compliance(mandate, weights, 1 - weights.sum(), proposal.market.assets, proposal.solution.kept)

    @cached_property
    def trades(self) -> pd.DataFrame:
        """The orders, or else the proposed trades, by asset and the largest first.

        `trade` and `cost` are shares of the account. `verdict` and `required_by` are as in `Robustness.table`, or "".
        """
        proposal = self.proposal
        table = proposal.trades[["trade", "cost"]] / [1, 100]
        if self.orders is not None:
            table = self.orders.table.set_index("asset")[["amount", "cost"]] / proposal.holdings.total
        table = table.set_axis(["trade", "cost"], axis=1).sort_values("trade", key=abs, ascending=False, kind="stable")
        if self.robustness is None:
            verdicts, causes = {}, required_trades(proposal, proposal.trades.index)
        else:
            verdicts, causes = (self.robustness.table[name].to_dict() for name in ("verdict", "required_by"))
        found = {"verdict": verdicts, "required_by": causes}
        return table.assign(**{name: [x.get(asset, "") for asset in table.index] for name, x in found.items()})

    def money(self, amount: float, decimals: int = 0) -> str:
        return f"{amount:z,.{decimals}f} {self.proposal.holdings.currency or ''}".rstrip()


def facts_of(proposal: Proposal, lot: float, least_trade: float) -> Facts:
    valued = proposal.holdings.total is not None
    orders, no_orders = _attempted(partial(proposal.orders, lot, least_trade)) if valued else (None, _NO_VALUE)
    return Facts(proposal, forecast(proposal), orders, no_orders, *_attempted(partial(robustness, proposal)))


def _attempted(work: Callable[[], T]) -> tuple[T | None, str]:
    try:
        return work(), ""
    except ReconciliationError as refusal:  # its discrepancies are among the report's warnings
        return None, refusal.headline
    except OtcoreError as error:
        return None, str(error)
