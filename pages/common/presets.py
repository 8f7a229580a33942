"""The sets of settings that are one click away."""

from typing import Any

from otcore import MeanVariance, Multiple, OptimalTransport, Strategy
from pages.common.fields import WEIGHING, stating
from pages.common.settings import EXAMPLE, Settings

PRESETS = {
    "Example": Strategy(OptimalTransport.usual(), MeanVariance(1)),
    "Paper": Strategy(OptimalTransport(Multiple(1.15), gamma=0, eps=0.1), MeanVariance(1), cost="distance"),
    "Recommended": Strategy.recommended(),
}
_METHOD = ("cost", "scaling", *WEIGHING)  # the fields of a strategy that a preset sets
HELP = (
    "**Example** shows every part of the method at work.\n\n**Paper** has the settings of the paper's mean-variance "
    "study.\n\n**Recommended** needs no tuning, and did better than those on real markets. It gives the recent past "
    "more weight, and ignores estimated mean returns."
)


def chosen(settings: Settings) -> str | None:
    """The preset that `settings` are at, whatever their data, window and loss."""
    return next((name for name in PRESETS if settings.changed(**_changes(name)) == settings), None)


def applied(settings: Settings, name: str) -> Settings:
    loss = PRESETS[name].loss
    return settings.changed(**_changes(name), **{"loss": loss.name} if loss.eta == 0 else {})


def untouched(settings: Settings) -> bool:
    """Whether the method and the loss are still those that the dashboard opens with."""
    return chosen(settings) == "Example" and settings.strategy.loss == EXAMPLE.loss


def _changes(name: str) -> dict[str, Any]:
    strategy = PRESETS[name]
    changes = stating(strategy.model) | {"model": strategy.model.name, "means_aside": strategy.loss.eta == 0}
    changes |= {key: x for key, x in stating(strategy).items() if key.removesuffix("_unit") in _METHOD}
    return changes | ({} if changes["gamma"] else {"gamma_unit": "share"})  # 0 in any unit, and a share is easier
