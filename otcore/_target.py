"""What a volatility target did to one decision."""

from dataclasses import dataclass
from enum import Enum, auto

from otcore.constraints import Constraints


class TargetOutcome(Enum):
    REDUCED = auto()  # risk was cut until it met the target
    ABOVE = auto()  # risk could not be cut that far
    BELOW = auto()  # risk was within the target, and there are no expected returns to spend the rest on
    RAISED = auto()  # risk was raised to the target, for more expected return
    EXHAUSTED = auto()  # the highest expected return within the limits carries less risk than the target


@dataclass(frozen=True)
class Target:
    """The target `level` and the portfolio's `forecast`, in percent a year. Both are tracking errors if `relative`.

    `cash` is the share of the account that is left uninvested, and `constraints` are those of the last solve. They
    have the lower total, and any limit that was added to steer the risk.
    """

    level: float
    forecast: float
    outcome: TargetOutcome
    relative: bool
    cash: float
    constraints: Constraints

    @property
    def exceeded(self) -> bool:
        return self.outcome is TargetOutcome.ABOVE

    @property
    def summary(self) -> str:
        """The outcome in sentences."""
        measure = "tracking error" if self.relative else "volatility"
        target, found = f"the {measure} target of {self.level:g} %", f"forecast {measure} is {self.forecast:.1f} %"
        cash = f"{100 * self.cash:.1f} % of the account" if self.cash >= 5e-4 else ""
        way = "moves towards the benchmark" if self.relative else "takes smaller positions"
        reasons = {
            TargetOutcome.REDUCED: f"To meet {target}, the portfolio {f'holds {cash} in cash' if cash else way}.",
            TargetOutcome.ABOVE: f"The portfolio cannot reach {target}. Its {found}, which is the lowest that "
            "this strategy finds within the other limits. Raise the target, or loosen those limits.",
            TargetOutcome.BELOW: f"The {found}, which is below {target}. The portfolio takes more risk only if you "
            "give expected returns, and never borrows to do so.",
            TargetOutcome.RAISED: f"The portfolio takes more risk for more expected return, up to {target}.",
            TargetOutcome.EXHAUSTED: f"The portfolio cannot reach {target}. The {found}, and more risk would bring no "
            "more expected return within the limits.",
        }
        waiting = cash and self.outcome not in (TargetOutcome.REDUCED, TargetOutcome.ABOVE)
        return reasons[self.outcome] + f" The turnover limit keeps {cash} in cash." * bool(waiting)
