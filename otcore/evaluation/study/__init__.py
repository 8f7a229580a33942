"""Tune strategies on the past and test them on what follows: block by block, or on two periods as in the paper."""

from otcore.evaluation._grid import Grid, paper_grids
from otcore.evaluation.study._folder import study_name
from otcore.evaluation.study._plan import Plan, plan_of
from otcore.evaluation.study._result import Study
from otcore.evaluation.study._run import open_study, run_study
from otcore.evaluation.study._settings import StudySettings

__all__ = ["Grid", "Plan", "Study", "StudySettings", "open_study", "paper_grids", "plan_of", "run_study", "study_name"]
