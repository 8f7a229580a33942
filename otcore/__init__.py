"""Conditional portfolio choice made robust by optimal transport."""

from otcore.constraints import Constraints
from otcore.errors import ConstraintError, DataError, InfeasibleError, OtcoreError, SolverError, UninformativeError
from otcore.exposures import Exposure, Group
from otcore.losses import Loss, MeanCVaR, MeanVariance
from otcore.models import (
    Conditional,
    Empirical,
    EqualWeight,
    ExponentiallyWeighted,
    FixedWeights,
    InverseVolatility,
    LedoitWolf,
    Model,
    OptimalTransport,
    Robust,
    RobustConditional,
)
from otcore.parameters import Margin, Move, Multiple, Share, Usual
from otcore.regimes import Regime, RegimeKind, classify, fiber_days, frontier_over_eps, frontier_over_gamma
from otcore.sample import Sample
from otcore.solvers._results import Solution, WorstCase
from otcore.solvers._solve import available_solvers, solve
from otcore.solvers._two_stage import Polyhedron, TwoStageProgram, TwoStageSolution, solve_two_stage
from otcore.strategy import Strategy
from otcore.support import Ellipsoid

__version__ = "0.3.0"
__all__ = [
    "Conditional",
    "ConstraintError",
    "Constraints",
    "DataError",
    "Ellipsoid",
    "Empirical",
    "EqualWeight",
    "ExponentiallyWeighted",
    "Exposure",
    "FixedWeights",
    "Group",
    "InfeasibleError",
    "InverseVolatility",
    "LedoitWolf",
    "Loss",
    "Margin",
    "MeanCVaR",
    "MeanVariance",
    "Model",
    "Move",
    "Multiple",
    "OptimalTransport",
    "OtcoreError",
    "Polyhedron",
    "Regime",
    "RegimeKind",
    "Robust",
    "RobustConditional",
    "Sample",
    "Share",
    "Solution",
    "SolverError",
    "Strategy",
    "TwoStageProgram",
    "TwoStageSolution",
    "UninformativeError",
    "Usual",
    "WorstCase",
    "available_solvers",
    "classify",
    "fiber_days",
    "frontier_over_eps",
    "frontier_over_gamma",
    "solve",
    "solve_two_stage",
]
