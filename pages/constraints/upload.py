"""An uploaded table by ticker, as changes to the mandate."""

from typing import Any, NamedTuple

from otcore import DataError
from otcore.desk import account_on
from otcore.desk._reconcile.reading import read_account
from otcore.market import Corrections, Holdings, Market, read_holdings, read_limits
from otcore.text import counted, listed
from pages.common.holdings import in_money

HEADINGS = {
    "asset": "Asset",
    "lower": "Minimum (%)",
    "upper": "Maximum (%)",
    "excluded": "Excluded",
    "holding": "Holding (%)",
    "cost": "Cost (%)",
    "sector": "Sector",
    "benchmark": "Benchmark (%)",
    "riskless": "Riskless",
}


class Upload(NamedTuple):
    changes: dict[str, dict[str, Any]]  # the new values by asset and column, in percent
    remark: str  # how the file was read
    doubtful: bool  # whether that needs checking
    holdings: Holdings | None = None


def read_table(content: bytes, name: str, market: Market, earlier: Corrections | None = None) -> Upload:
    """Rows for assets that the market lacks are dropped, unless they are held.

    A broker's export is read as on the Portfolio page, with the `earlier` corrections.
    """
    found, assets = read_limits(content, market.assets, name=name), market.assets
    if in_money(held := found.holdings):
        held = read_account(content, name, market, earlier or Corrections(), Corrections())
    table, account = found.table, held and account_on(market, held)
    if account is not None:
        table = table.join((100 * account.weights).round(8).rename("holding"), how="outer")
    unknown = table.index.difference(assets, sort=False)
    if len(unknown) == len(table):
        raise DataError(f"None of the tickers in {name} ({listed(unknown, 3)}) is in this data set.")
    read = f"Read {len(table) - len(unknown)} of your {len(assets)} assets from {name}"
    said, doubts = [f"{read}: {listed(map(HEADINGS.get, table), 8)}.", *found.notes], []
    if account is not None:
        said, doubts = [*said, f"Cash is {100 * account.cash_weight:z.1f} %.", *account.notes], [*account.warnings]
        if len(kept := account.weights[account.weights.index.isin(unknown) & (account.weights != 0)]):
            share = f"{100 * kept.sum():.1f} % of the account"
            doubts.append(f"This data set lacks {listed(kept.index)}, so {share} is kept as it is.")
            unknown = unknown.difference(kept.index, sort=False)
    if len(unknown):
        said.append(f"This data set lacks {listed(unknown)}.")
    rows = table.drop(unknown).astype(object)
    return Upload(rows.where(rows.notna(), None).to_dict("index"), " ".join(doubts + said), bool(doubts), held)


def read_benchmark(content: bytes, name: str, market: Market) -> Upload:
    """The members of an index or a fund. The weights of its cash and of members that the market lacks are spread."""
    account = account_on(market, read_holdings(content, market.assets, name=name))
    members = account.weights[account.weights.index.isin(market.assets)]
    if members.sum() <= 0:
        raise DataError(f"None of the members in {name} ({listed(account.weights.index, 3)}) is in this data set.")
    remark = f"The benchmark has {counted(len(members), 'member')} from {name}."
    if partial := bool(abs(members.sum() - 1) > 0.005):
        remark += f" They are {100 * members.sum():.1f} % of that file, and were scaled to 100 %."
    changes = {asset: {"benchmark": round(100 * x, 8)} for asset, x in (members / members.sum()).items()}
    return Upload(changes, " ".join([remark, *account.warnings]), partial or bool(account.warnings))
