"""Read a file of holdings with the help of a market, and with the corrections of earlier files."""

import pandas as pd

from otcore.desk._reconcile.account import with_settled_date
from otcore.desk._reconcile.closes import PastCloses
from otcore.market import Corrections, Holdings, Market, _currency
from otcore.market._listing import whole_unit
from otcore.market._read_holdings import cells_of, digest, holdings_of
from otcore.market._reader.context import Context
from otcore.market._reader.sources import Source


def read_account(
    source: Source, name: str, market: Market, earlier: Corrections, stated: Corrections, context: Context | None = None
) -> Holdings:
    """As `read_holdings`, with the market's names and exchange rates. What is `stated` wins over the `earlier`."""
    context = context or Context()
    sheets = cells_of(source, name, context)
    corrections = earlier.for_file(digest(sheets)) | stated
    if earlier:
        context.note("Applied the corrections that were remembered from before.")
    held = holdings_of(sheets, market.assets, name, None, context, corrections, (market.covariates, market.prices))
    return with_settled_date(held, PastCloses(market, list(held.positions.index)))


def exchange_rates(market: Market, account: Holdings) -> pd.DataFrame:
    """By date and asset of a reconciled `account`, the rate to its currency, for those that the data has a rate for."""
    series = pd.DataFrame(_currency.rate_series((market.covariates, market.prices)), market.dates).ffill()
    found = {}
    for asset, code in account.quotes.items():
        if account.currency and (currency := whole_unit(code)[0]) != account.currency:
            found[asset] = _currency.rate_among(dict(series.items()), currency, account.currency)
    return pd.DataFrame({asset: rate for asset, rate in found.items() if rate is not None}, market.dates)
