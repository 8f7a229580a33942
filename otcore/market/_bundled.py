"""The data sets that ship with otcore."""

from functools import cache

import pandas as pd

from otcore._paths import APP_ROOT
from otcore.errors import DataError
from otcore.market._market import Market

BUNDLED = {"stocks": "20 US stocks, 1990–2022", "vix": "20 US stocks with VIX and oil, 2014–2018"}
"""The title of each bundled data set, by name."""

CAUTION = (
    "The bundled prices come from skfolio, which provides them for tests and examples only. They are stale, and not "
    "meant for investment, trading or commercial use."
)
"""What to say wherever the bundled prices are shown."""


def bundled_market(name: str = "stocks") -> Market:
    """A bundled data set, for examples only: its prices are stale and not meant for investment.

    "stocks" has three covariates derived from the S&P 500; "vix" has the VIX, WTI oil and the S&P 500 itself.

    Examples
    --------
    >>> bundled_market("vix")
    Market('20 US stocks with VIX and oil, 2014–2018', 20 assets, 3 covariates, 2014-01-03 to 2018-12-31)
    """
    if name not in BUNDLED:
        raise DataError(f"There is no bundled data set {name!r}. Choose {' or '.join(map(repr, BUNDLED))}.")
    side = _read(f"side_{name}")
    return Market.from_prices(bundled_prices().loc[side.index[0] : side.index[-1]], side, BUNDLED[name], adjusted=True)


def bundled_prices() -> pd.DataFrame:
    """The adjusted closes of the bundled stocks, by date and ticker.

    Examples
    --------
    >>> bundled_prices().loc["2022-12-28", ["KO", "PG"]].to_dict()
    {'KO': 62.609, 'PG': 149.133}
    """
    return _read("prices").copy()


@cache
def _read(stem: str) -> pd.DataFrame:
    return pd.read_csv(APP_ROOT / "data" / f"{stem}.csv.gz", index_col="date", parse_dates=True)
