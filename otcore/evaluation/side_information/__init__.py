"""Whether the side information helps to choose a strategy's weights, and to forecast their risk."""

from otcore.evaluation.side_information._comparison import ALL, NONE, PLACEBOS
from otcore.evaluation.side_information._evidence import Evidence
from otcore.evaluation.side_information._forecast import ForecastEvidence
from otcore.evaluation.side_information._run import USUAL_BLOCKS, side_information_test

__all__ = ["ALL", "NONE", "PLACEBOS", "USUAL_BLOCKS", "Evidence", "ForecastEvidence", "side_information_test"]
