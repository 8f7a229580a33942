"""From files and downloads to a Market, and from a Market to the Sample of a date."""

from otcore.errors import DataWarning
from otcore.market._assemble import Assembly, build_market
from otcore.market._bundled import BUNDLED, bundled_market
from otcore.market._corrections import Corrections
from otcore.market._discrepancy import Discrepancy
from otcore.market._download import Download
from otcore.market._expected import read_expected_returns
from otcore.market._holdings import Holdings
from otcore.market._labels import read_labels
from otcore.market._limits import read_limits
from otcore.market._listing import Listing
from otcore.market._market import Market
from otcore.market._read import read_table
from otcore.market._read_holdings import read_holdings
from otcore.market._table import Table
from otcore.market._yahoo import LARGE_STOCKS, PAPER_INDICATORS, download

__all__ = [
    "BUNDLED",
    "LARGE_STOCKS",
    "PAPER_INDICATORS",
    "Assembly",
    "Corrections",
    "DataWarning",
    "Discrepancy",
    "Download",
    "Holdings",
    "Listing",
    "Market",
    "Table",
    "build_market",
    "bundled_market",
    "download",
    "read_expected_returns",
    "read_holdings",
    "read_labels",
    "read_limits",
    "read_table",
]
