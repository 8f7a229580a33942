"""How the optimal-transport portfolio answers to its parameters: maps over two of them, and paths along one."""

from otcore.evaluation.sensitivity._axes import axis_values
from otcore.evaluation.sensitivity._dates import blocks_overlap, maps_over_dates, spread_dates
from otcore.evaluation.sensitivity._maps import MEASURES, ParameterMap, average_maps, parameter_map
from otcore.evaluation.sensitivity._paths import WeightPath, weight_path, what_if
from otcore.evaluation.sensitivity._setting import Setting

__all__ = [
    "MEASURES",
    "ParameterMap",
    "Setting",
    "WeightPath",
    "average_maps",
    "axis_values",
    "blocks_overlap",
    "maps_over_dates",
    "parameter_map",
    "spread_dates",
    "weight_path",
    "what_if",
]
