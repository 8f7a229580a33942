"""The journal in sentences and tables, for the command, the page and the report."""

import pandas as pd

from otcore._checks import listed
from otcore.desk._reconcile.splits import named
from otcore.desk.journal._entry import Comparison, Difference, Entry, Journal
from otcore.evaluation.lineup import title
from otcore.market import Holdings
from otcore.text import counted

HEADINGS = {
    "date": "Date",
    "orders": "Orders",
    "status": "Status",
    "until": "Measured to",
    "result": "Result (%)",
    "untraded": "Without trading (%)",
    "gain": "Gain from trading",
    "expected_volatility": "Forecast volatility (%)",
    "realised_volatility": "Realised volatility (%)",
    "high_volatility": "Upper bound (%)",
}
METHOD = (
    "Each result runs from the decision's close to the next decision, after costs, and deposits do not count. "
    "Volatilities are annual, and the upper bound is the forecast's 90 % bound. The realised volatility of a few "
    "periods is rough, and exceeds that bound more often."
)


def holdings_date(held: Holdings) -> str:
    """The sentence that stands beside any orders. A mere sum of cash needs none."""
    if held.date is not None:
        return f"The holdings are as of {held.date:%Y-%m-%d}."
    return "The holdings state no date, so check that they are current." * bool(len(held.positions))


def outcome_table(outcomes: pd.DataFrame) -> pd.DataFrame:
    days = {name: outcomes[name].dt.strftime("%Y-%m-%d") for name in ("date", "until")}
    return outcomes.assign(**days)[list(HEADINGS)].rename(columns=HEADINGS).rename_axis("Record")


def overall(outcomes: pd.DataFrame) -> str:
    """What the decisions that have a result add up to."""
    if (known := outcomes.dropna(subset="gain")).empty:
        return "No decision has a result yet. Results appear once the data runs past a decision's date."
    gain = known["gain"].sum()
    result, untraded = (100 * ((1 + known[name] / 100).prod() - 1) for name in ("result", "untraded"))
    return (
        f"After {counted(len(known), 'decision')} the account returned {result:+z.2f} %, against {untraded:+z.2f} % "
        f"without each decision's trades. Trading {'gained' if gain >= 0 else 'lost'} {abs(gain):,.2f}."
    )


def fills_table(entry: Entry) -> pd.DataFrame:
    ordered, fills = entry.decision.ordered, entry.fills
    columns = {"Ordered": ordered["shares"], "Order price": ordered["price"], "Filled": fills["shares"]}
    return pd.DataFrame(columns | {"Fill price": fills["price"], "Cost": fills["cost"]}).rename_axis("Asset")


def described(entry: Entry) -> str:
    decision, held = entry.decision, entry.decision.holdings
    return (
        f"Record {entry.number} holds {counted(len(decision.orders), 'order')} of the strategy "
        f"{title(decision.label)}, "
        f"decided on {decision.date:%Y-%m-%d} and recorded on {decision.recorded:%Y-%m-%d at %H:%M} UTC. The account "
        f"was worth {held.total:,.2f}{f' {held.currency}' if held.currency else ''}, with {held.cash:,.2f} in cash. "
        f"{holdings_date(held)}"
    ).rstrip()


def compared(entry: Entry) -> list[str]:
    """A sentence on the export that followed `entry`, and then one for each difference. Empty if none has."""
    if (found := entry.comparison) is None:
        return []
    verb = "differs from" if found.differences else "agrees with"
    if any(each.kind == "unchecked" for each in found.differences):
        return [f"{_named(found)} replaces record {entry.number}, but without shares the two cannot be compared."]
    said = [_said(each, entry.number) for each in found.differences]
    return [f"{_named(found)} {verb} the account expected after record {entry.number}.", *said]


def news(before: Journal, after: Journal, export: Holdings) -> list[list[str]]:
    """What loading `export` did to the journal, in paragraphs."""
    found = [compared(new) for old, new in zip(before, after, strict=False) if new.comparison is not old.comparison]
    return found + [[note] for note in [still_counted(after, export)] if note]


def still_counted(journal: Journal, export: Holdings) -> str:
    """Why the account is not simply the `export` that was just loaded, or "" if it is."""
    if not (later := [entry.number for entry in journal if entry.counts]):
        return ""
    return (
        f"{export.name} is not newer than record{'s' * (len(later) > 1)} {listed(later)}, so the account still counts "
        "the recorded orders. If they were not sent, withdraw them."
    )


def _named(found: Comparison) -> str:
    return found.name if found.date is None else f"{found.name} of {found.date:%Y-%m-%d}"


def _said(difference: Difference, record: int) -> str:
    asset, expected, found = difference.asset, difference.expected, difference.found
    if difference.kind == "unfilled":
        earlier = f" of record {difference.record}" * (difference.record != record)
        order = f"The order{earlier} to {'buy' if expected > 0 else 'sell'} {abs(expected):,.10g} {asset}"
        return (
            f"{order} was only partly filled: {abs(found):,.10g} were traded." if found else f"{order} was not filled."
        )
    if difference.kind == "split":
        return f"{asset} has had a {named(found)} split."
    if difference.kind == "trade":
        return (
            f"The account has {found:,.10g} shares of {asset}, not {expected:z,.10g}. No recorded order explains that."
        )
    cash = f"The cash is {abs(found - expected):,.2f} {'higher' if found > expected else 'lower'} than expected"
    if difference.kind == "cash":
        return f"{cash}, which fill prices, fees, dividends or a small transfer can explain."
    return f"{cash}, which looks like a {difference.kind}."
