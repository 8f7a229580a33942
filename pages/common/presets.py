"""The sets of settings that are one click away."""

from typing import Any

from otcore import MeanVariance, Multiple, OptimalTransport, Strategy
from pages.common import state
from pages.common.fields import WEIGHING, stating
from pages.common.settings import Settings

PRESETS = {
    "Example": Strategy(OptimalTransport.usual(), MeanVariance(1)),
    "Paper": Strategy(OptimalTransport(Multiple(1.15), gamma=0, eps=0.1), MeanVariance(1), cost="distance"),
    "Recommended": Strategy.recommended(),
}
_METHOD = ("cost", "scaling", *WEIGHING)  # the fields of a strategy that a preset sets
HELP = (
    "**Example** shows every part of the method at work.\n\n**Paper** has settings from the paper's mean-variance "
    "study.\n\n**Recommended** needs no tuning, and beat those on real markets: it weighs the recent past more, and "
    "sets estimated means aside."
)


def chosen(settings: Settings) -> str | None:
    """The preset that `settings` are at, whatever their data, window and loss."""
    return next((name for name in PRESETS if settings.changed(**_changes(name)) == settings), None)


def adopt(name: str | None) -> None:
    if name is not None:
        loss = PRESETS[name].loss
        state.adopt(**_changes(name), **{"loss": loss.name} if loss.eta == 0 else {})


def _changes(name: str) -> dict[str, Any]:
    strategy = PRESETS[name]
    changes = stating(strategy.model) | {"model": strategy.model.name, "means_aside": strategy.loss.eta == 0}
    changes |= {key: x for key, x in stating(strategy).items() if key.removesuffix("_unit") in _METHOD}
    return changes | ({} if changes["gamma"] else {"gamma_unit": "share"})  # 0 in any unit, and a share is easier
