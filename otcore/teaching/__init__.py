"""Material for a class: the roadmap of the regimes, a lesson on a toy market, and a market whose truth is known."""

from otcore.teaching._lesson import LESSON, Step
from otcore.teaching._real_markets import LAST_STEP, real_markets
from otcore.teaching._roadmap import DASHED, LEAVES, Leaf, find_leaf, leaf_setting
from otcore.teaching._simulation import SimulatedMarket, regrets, summarise, verdicts
from otcore.teaching._toy import Scene, toy_sample, toy_scene

__all__ = [
    "DASHED",
    "LAST_STEP",
    "LEAVES",
    "LESSON",
    "Leaf",
    "Scene",
    "SimulatedMarket",
    "Step",
    "find_leaf",
    "leaf_setting",
    "real_markets",
    "regrets",
    "summarise",
    "toy_sample",
    "toy_scene",
    "verdicts",
]
