"""Whether the side information helps a strategy: against placebos, against none, and with each covariate left out."""

from otcore.evaluation.side_information._comparison import ALL, NONE, PLACEBOS
from otcore.evaluation.side_information._evidence import Evidence
from otcore.evaluation.side_information._run import USUAL_BLOCKS, side_information_test

__all__ = ["ALL", "NONE", "PLACEBOS", "USUAL_BLOCKS", "Evidence", "side_information_test"]
