"""The first page of the report, which holds all that a committee decides on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.desk import tables
from otcore.desk._compliance import BREACHED, MET, UNCHECKED
from otcore.desk._decision import SMALLEST
from otcore.desk._forecast import periods
from otcore.desk._robustness import FRAGILE, LIKELY, ROBUST
from otcore.desk.report._facts import COMPLIANCE, ORDERS, POSITIONS, ROBUSTNESS, WARNINGS, Facts
from otcore.desk.report._layout import fits
from otcore.desk.report._mandate import joined
from otcore.desk.report._parts import Columns, Footnote, Heading, Part, Summary, Table
from otcore.solvers._means import notes_on_idle_means
from otcore.text import counted

_ALL = 10**6


@dataclass(frozen=True)
class _Detail:
    """How much the page spells out. A breach is never left out, though those of one kind may share a row."""

    notes: int = _ALL  # the warnings that are printed, beyond the urgent ones
    trades: int = 12  # the trades that are named in a list
    names: int = _ALL  # the subjects that are named in a shared row of the compliance table
    shared: tuple[str, ...] = ()  # the statuses whose limits of one kind share a row
    lists_met: bool = True  # False puts all limits that are met in one row


# What is given up, in this order, until the page fits.
_CUTS: tuple[dict[str, object], ...] = (
    {},
    {"trades": 6},
    {"shared": (MET,), "notes": 5},
    {"shared": (MET, UNCHECKED), "trades": 4, "notes": 3},
    {"lists_met": False},
    {"shared": (MET, UNCHECKED, BREACHED), "lists_met": True},
    {"lists_met": False},
    {"names": 12, "notes": 2},
    {"names": 4, "trades": 2, "notes": 1},
    {"notes": 0},
)


def summary(facts: Facts, subject: str, urgent: Sequence[str], notes: Sequence[str]) -> Summary:
    """The most detailed page that fits. The `urgent` warnings are always on it, and `notes` as far as there is room."""
    detail, opening = _Detail(), tuple(_proposal(facts))
    figures = Columns(tuple(_risk_and_return(facts)), tuple(_trades_and_costs(facts)))
    for cut in _CUTS:
        detail = replace(detail, **cut)  # type: ignore[arg-type]
        parts = (*opening, figures, *_named_trades(facts, detail.trades), *_compliance(facts, detail))
        if fits(subject, _page(parts, notes, detail.notes).shown([*urgent, *notes]), parts):
            break
    pages = (_page(parts, notes, count) for count in range(len(notes), detail.notes, -1))
    roomy = (page for page in pages if fits(subject, page.shown([*urgent, *notes]), parts))
    return next(roomy, _page(parts, notes, detail.notes))


def _page(parts: tuple[Part, ...], notes: Sequence[str], count: int) -> Summary:
    rest = notes[count:]
    referral = f"The section “{WARNINGS}” has {counted(len(rest), 'further warning')}. Read it before you sign."
    return Summary("Summary", parts, frozenset(rest), referral * bool(rest))


def _proposal(facts: Facts) -> Iterator[Part]:
    proposal, weights, target = facts.proposal, facts.proposal.weights, facts.proposal.solution.target
    held, total = weights[weights.abs() >= SMALLEST], proposal.holdings.total
    account = "The account" if total is None else f"The account is worth {facts.money(total)} and"
    before = int((proposal.current.abs() >= SMALLEST).sum())
    sentences = [
        f"{account} holds {counted(before, 'position') if before else 'only cash'}.",
        f"The proposal holds {counted(len(held), 'position')} and {100 * (1 - weights.sum()):z.1f} % in cash.",
    ]
    if (short := held < 0).any():
        sentences.append(
            f"It is {100 * held[~short].sum():.1f} % long and {-100 * held[short].sum():.1f} % short, with a gross "
            f"exposure of {100 * held.abs().sum():.1f} %."
        )
    if len(held):
        largest = [f"{asset} ({100 * x:.1f} %)" for asset, x in held.sort_values(key=abs, ascending=False)[:4].items()]
        sentences.append(f"The largest position{'s are' if len(held) > 1 else ' is'} {joined(largest)}.")
    if kept := proposal.solution.kept:
        sentences.append(
            f"The risk figures leave out {counted(len(kept), 'position')} that cannot be traded, worth "
            f"{100 * sum(map(abs, kept.values())):.1f} % of the account."
        )
    if not proposal.solution.proved:
        sentences.append("The portfolio is the best that a search found, and is not proved optimal.")
    if target is not None and not target.exceeded:
        sentences.append(target.summary)
    yield from (Heading("Proposal"), " ".join([*sentences, f"The section “{POSITIONS}” lists every position."]))


def _risk_and_return(facts: Facts) -> Iterator[Part]:
    proposal, risk, period = facts.proposal, facts.risk, facts.proposal.market.period
    names = {
        "expected_volatility": "Forecast volatility",
        "high_volatility": "Its 90 % upper bound",
        "historical_volatility": "Historical volatility",
        "expected_tracking_error": "Forecast tracking error",
        "high_tracking_error": "Its 90 % upper bound",
        "mean": "Estimated return",
    }
    rows = risk.figures.filter(list(names)).dropna(how="all", axis=1).T.round(2)
    headline = frozenset(np.flatnonzero(rows.index.isin(["expected_volatility", "high_volatility"])).tolist())
    rows = rows.set_axis(["Held now", "Proposed"], axis=1).assign(Change=rows["proposed"] - rows["current"]).round(2)
    yield Table(
        "Risk and return", rows.rename(index=names).rename_axis("% a year"), widths=(42, 20, 20, 18), totals=headline
    )
    if proposal.sample.expected_returns:
        source = "uses the manager's expected returns"
    else:
        idle = notes_on_idle_means(proposal.solution.model, proposal.solution.loss)
        source = "is a historical average, which is unreliable" + " and did not affect the weights" * bool(idle)
    yield Footnote(
        f"The forecast covers the next {periods(risk.horizon, period)}. Realised risk should exceed the bound one time "
        f"in ten. The estimated return {source}. It is before costs, and counts no interest on cash."
    )


def _trades_and_costs(facts: Facts) -> Iterator[Part]:
    trades, total = facts.trades, facts.proposal.holdings.total
    required = trades["required_by"] != ""
    kinds = {"Required": trades[required], "Discretionary": trades[~required], "Total": trades}
    rows = {
        name: (len(x), 100 * x["trade"].clip(lower=0).sum(), 100 * (-x["trade"]).clip(lower=0).sum())
        for name, x in kinds.items()
    }
    columns = ["Trades" if facts.orders is None else "Orders", "Buys", "Sells"]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="% of the account"), columns).round(4)
    yield Table("Trades and costs", table, widths=(42, 20, 19, 19), totals=frozenset([2]))
    cost, turnover = trades["cost"].sum(), trades["trade"].abs().sum()
    if not len(trades):
        yield "There is nothing to trade, so there are no trading costs."
    elif not facts.proposal.constraints.trading_cost:
        yield f"One-way turnover is {50 * turnover:.1f} %. Trading costs are not included, because no rate is set."
    else:
        amount = "" if total is None else f"{facts.money(cost * total, 2)}, or "
        yield f"One-way turnover is {50 * turnover:.1f} %. Trading costs are {amount}{100 * cost:.3f} % of the account."
    if facts.orders is not None:
        yield f"The cash after the orders is {facts.money(facts.orders.cash, 2)}."
    yield Footnote("A required trade is forced by a limit, though the strategy may choose to trade more than it must.")


def _named_trades(facts: Facts, most: int) -> Iterator[Part]:
    def named(rows: pd.DataFrame) -> str:
        trades = (f"{'buy' if x > 0 else 'sell'} {100 * abs(x):.2f} % {name}" for name, x in rows["trade"].items())
        return listed(trades, most) if len(rows) > most else joined(trades)

    trades, required = facts.trades, facts.trades["required_by"] != ""
    if trades.empty:
        return
    yield Heading("Required and discretionary trades")
    causes = list(trades[required].groupby("required_by", sort=False))[: most // 2]
    clauses = "; and to ".join(f"{named(rows)} (limit: {cause})" for cause, rows in causes)
    rest = int(required.sum()) - sum(len(rows) for _, rows in causes)
    others = f" Other limits require {counted(rest, 'more trade')}." * bool(rest)
    yield (
        f"The required {_trades_are(required.sum())} to {clauses}.{others}"
        if causes
        else "No single trade is forced by a limit."
    )
    if len(free := trades[~required]):
        yield f"The discretionary {_trades_are(len(free))} to {named(free)}.{_verdicts(free['verdict'])}"
    if rest or any(len(rows) > most for _, rows in (*causes, ("", free))):
        section = ROBUSTNESS if facts.orders is None else ORDERS
        yield Footnote(f"The largest trades come first. The section “{section}” lists them all.")


def _verdicts(verdicts: pd.Series) -> str:
    counts = {word: n for word in (ROBUST, LIKELY, FRAGILE) if (n := int((verdicts == word).sum()))}
    if not counts:
        return ""
    each = joined(f"{n} {'is' if n == 1 else 'are'} {word}" for word, n in counts.items())
    found = f"Of these, {each}" if len(verdicts) > 1 else f"It is {verdicts.iloc[0]}"
    return f" {found}. A robust trade keeps its direction in every test of the settings and the data."


def _trades_are(count: int) -> str:
    return "trade is" if count == 1 else "trades are"


def _compliance(facts: Facts, detail: _Detail) -> Iterator[Part]:
    table = facts.compliance
    shown = tables.checks(table, facts.orders is not None)
    shown, rows = shown.reset_index(), []
    for (status, _), alike in table.groupby(["status", "title"], sort=False):
        own = shown.loc[alike.index]
        if status in detail.shared and len(alike) > 1:
            rows.append(_shared(own, alike, detail.names).assign(status=status))
        else:
            rows.append(own.assign(status=status))
    found = pd.concat(rows, ignore_index=True)
    found["Applies to"] += found.pop("Note").map(lambda note: f". {note}" * bool(note))
    counts = {status: int((table["status"] == status).sum()) for status in (BREACHED, UNCHECKED, MET)}
    if not detail.lists_met and counts[MET] > 1:
        others = ["All other limits" if counts[MET] < len(table) else "All limits", counted(counts[MET], "limit")]
        found = found[found["status"] != MET].reset_index(drop=True)
        found.loc[len(found)] = [*others, "", "", MET.capitalize(), MET]
    flagged = frozenset(np.flatnonzero(found.pop("status") != MET).tolist())
    outcome = [
        f"{counted(n, 'limit')} {'is' if n == 1 else 'are'} {status}"
        for status, n in counts.items()
        if n and status != MET
    ]
    name = f"Compliance: {' and '.join(outcome) or 'every limit is met'}"
    yield Table(name, found.set_index("Constraint"), widths=(22, 42, 9, 14, 13), flagged=flagged)
    if len(found) < len(table) or counts[UNCHECKED]:
        shared = "A row for several limits has the figures of the one that is named first. " * (len(found) < len(table))
        yield Footnote(f"{shared}The section “{COMPLIANCE}” has the full table.")


def _shared(shown: pd.DataFrame, alike: pd.DataFrame, most: int) -> pd.DataFrame:
    """One row for limits of one kind and status. It has the figures of the worst, which it names first."""
    met = alike["status"].iloc[0] == MET
    distance = (alike["value"] - alike["limit"]).abs()
    shown = shown.loc[distance.sort_values(ascending=met, kind="stable").index]
    names = shown["Applies to"].tolist()
    subject = f"{names[0]}, the closest of {len(names)}" if met else listed(names, most)
    return shown[:1].assign(**{"Applies to": subject}, Status=f"{len(names)} {alike['status'].iloc[0]}", Note="")
