"""A manager's side: from holdings to a proposal, its risk, how sure its trades are, and orders."""

from otcore.desk._account import account_on, other_data
from otcore.desk._forecast import Forecast, forecast
from otcore.desk._frontier import risk_frontier
from otcore.desk._limits import binding_limits
from otcore.desk._orders import Orders
from otcore.desk._proposal import Proposal, propose
from otcore.desk._reconcile.refusal import ReconciliationError
from otcore.desk._robustness import Robustness, robustness
from otcore.desk._track_record import TrackRecord, track_record
from otcore.desk._turnover import TurnoverError

__all__ = [
    "Forecast",
    "Orders",
    "Proposal",
    "ReconciliationError",
    "Robustness",
    "TrackRecord",
    "TurnoverError",
    "account_on",
    "binding_limits",
    "forecast",
    "other_data",
    "propose",
    "risk_frontier",
    "robustness",
    "track_record",
]
