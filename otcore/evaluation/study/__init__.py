"""The paper's experiment: tune every model on one period, test it on a later one, and compare."""

from otcore.evaluation.study._grid import Grid, paper_grids
from otcore.evaluation.study._result import Study
from otcore.evaluation.study._run import open_study, run_study
from otcore.evaluation.study._settings import StudySettings

__all__ = ["Grid", "Study", "StudySettings", "open_study", "paper_grids", "run_study"]
