"""The sections of the report, in their order."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from otcore.desk._orders import UNRECONCILED
from otcore.desk._proposal import Proposal
from otcore.desk.journal._wording import holdings_date
from otcore.desk.report import _details
from otcore.desk.report._facts import COMPLIANCE, MANDATE, ORDERS, POSITIONS, ROBUSTNESS, WARNINGS, Facts, facts_of
from otcore.desk.report._html import html_of
from otcore.desk.report._mandate import mandate
from otcore.desk.report._parts import Part, Section
from otcore.desk.report._summary import summary
from otcore.desk.report._workbook import workbook_of
from otcore.errors import OtcoreError
from otcore.evaluation.lineup import lineup, title
from otcore.losses import Loss
from otcore.strategy import Strategy


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """One page on which a committee can decide and sign, followed by the positions, the mandate and the evidence.

    Attributes
    ----------
    subject
        The data, the dates and the strategy.
    warnings
        What the reader must know before deciding, the most urgent first. The first page has as many as fit, and then
        refers to a section that has them all.

    Examples
    --------
    >>> from otcore import EqualWeight, MeanVariance
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> proposal = propose(bundled_market(), Strategy(EqualWeight(), MeanVariance(0)), cash=1e6)
    >>> written = report(proposal, rivals={})
    >>> print(*(section.title for section in written.sections), sep=", ")
    Summary, Positions, Mandate, Compliance, Orders, Robustness of the trades, Risk, Backtest, Appendix
    """

    subject: str
    warnings: tuple[str, ...]
    sections: tuple[Section, ...]

    def html(self) -> str:
        """One file that opens offline, and prints on A4 or Letter."""
        return html_of(self.subject, self.warnings, self.sections)

    def workbook(self) -> bytes:
        """An Excel file with the first page and the text on one sheet, and a sheet for each other table.

        No text in it becomes a formula.
        """
        return workbook_of(self.subject, self.warnings, self.sections)


def report(
    proposal: Proposal,
    *,
    sectors: Mapping[Any, str] | None = None,
    lot: float = 1,
    least_trade: float = 0.0,
    rivals: Mapping[str, Strategy] | None = None,
    loss: Loss | None = None,
    code: str = "",
) -> Report:
    """Write up `proposal` for an investment committee. If a section cannot be computed, it says why.

    The first page counts the orders after rounding. Without orders, it counts the proposed trades, and checks the
    limits on the proposed weights. Its risk and return are always those of the proposed weights.

    The backtest covers the five years before the proposal's date. It starts from cash, and charges 0.1 % of each trade
    unless the mandate has a trading cost.

    Parameters
    ----------
    sectors : mapping, optional
        The sector of each asset. By default those of the constraints and the holdings, or else the constraints' groups.
    lot, least_trade
        As in `Proposal.orders`.
    rivals, loss
        The comparison strategies of the backtest, and the loss that scores them. By default they are `lineup` and the
        strategy's own loss.
    code
        A script to print in the appendix. Without one, the appendix offers the strategy's TOML on the screen only.

    Examples
    --------
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> proposal = propose(bundled_market("vix"), Strategy.recommended(), None, "2016-06-01")
    >>> print(report(proposal, rivals={}).warnings[0])
    These are not today's trades. Past date: decided on 2016-06-01, but the data run to 2018-12-31.
    """
    if sectors is None:
        grouped = {asset: group.name for group in proposal.constraints.groups for asset in group.assets}
        sectors = dict(proposal.constraints.sectors or grouped)
    facts, loss = facts_of(proposal, lot, least_trade), loss or proposal.strategy.loss
    subject, urgent = _subject(proposal), list(_urgent(facts))
    notes = [x for x in dict.fromkeys(_notes(facts)) if x not in urgent]
    first = summary(facts, subject, urgent, notes)
    contents = {
        POSITIONS: _details.positions(facts, sectors),
        MANDATE: mandate(proposal),
        **({WARNINGS: iter([*urgent, *notes])} if first.deferred else {}),
        COMPLIANCE: _details.compliance(facts),
        ORDERS: _details.orders(facts),
        ROBUSTNESS: _details.robustness(facts),
        "Risk": _details.risk(facts),
        "Backtest": _details.backtest(proposal, lineup(proposal.strategy, loss) if rivals is None else rivals, loss),
        "Appendix": _details.appendix(proposal, code),
    }
    sections = (Section(name, tuple(_until_it_fails(parts))) for name, parts in contents.items())
    return Report(subject, (*urgent, *notes), (first, *sections))


def _subject(proposal: Proposal) -> str:
    parts = [proposal.market.name, f"{title(proposal.label)} strategy", f"decided on {proposal.date:%Y-%m-%d}"]
    if proposal.holdings.date is not None:
        parts.append(f"holdings as of {proposal.holdings.date:%Y-%m-%d}")
    return " · ".join(parts)


def _urgent(facts: Facts) -> Iterator[str]:
    """The warnings that stay on the first page, however full it is."""
    proposal, solution = facts.proposal, facts.proposal.solution
    yield from (f"These are not today's trades. {mark}." for mark in proposal.marks)
    yield from (f"{caveat}." for caveat in proposal.caveats)
    if facts.orders is None:
        yield facts.no_orders
    elif proposal.discrepancies:
        yield UNRECONCILED
    if solution.target is not None and solution.target.exceeded:
        yield solution.target.summary
    if solution.ignores_data:
        yield "This portfolio ignores the data. It guards only against the worst return within the bounded support."


def _notes(facts: Facts) -> Iterator[str]:
    """The solver's notes come last. They can be many, and the first page's own text has the gist of the main ones."""
    proposal, solution = facts.proposal, facts.proposal.solution
    yield from (x.message for x in proposal.discrepancies)
    yield from (note for note in proposal.notes if note not in solution.notes)
    if facts.orders is not None:
        yield from facts.orders.notes
        yield from filter(None, [holdings_date(proposal.holdings) * (proposal.holdings.date is None)])
    yield from (note for note in proposal.notes if solution.target is None or note != solution.target.summary)


def _until_it_fails(parts: Iterator[Part]) -> Iterator[Part]:
    try:
        yield from parts
    except OtcoreError as error:
        yield str(error)
