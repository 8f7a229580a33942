"""What the report says, and in which order."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from otcore.constraints import Constraints
from otcore.desk import tables
from otcore.desk._forecast import Forecast, explanation, forecast, headline
from otcore.desk._limits import binding_limits
from otcore.desk._proposal import Proposal
from otcore.desk._reconcile.refusal import ReconciliationError
from otcore.desk._record import track_record
from otcore.desk._robustness import robustness
from otcore.desk.journal._wording import holdings_date
from otcore.desk.report._html import html_of
from otcore.desk.report._parts import Code, Part, Section, Table
from otcore.desk.report._workbook import workbook_of
from otcore.errors import OtcoreError
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.evaluation.blocks import usual_horizon
from otcore.evaluation.lineup import lineup, title
from otcore.evaluation.significance import paired_tests, verdict
from otcore.losses import Loss, MeanCVaR
from otcore.models import OptimalTransport
from otcore.plots.backtest import equity_figure
from otcore.plots.desk import paired_figure, record_figure, trades_figure
from otcore.strategy import Strategy
from otcore.text import counted, every, subscripted

_YEARS = 5
_CHARGE = 0.1  # percent of the amount traded, where the mandate states no cost
_MOST_TRADES = 30
_BACKTEST = {
    "annual_return": "Return (% a year)",
    "annual_volatility": "Volatility (% a year)",
    "sharpe": "Sharpe ratio",
    "annual_tracking_error": "Tracking error (% a year)",
    "information_ratio": "Information ratio",
    "max_drawdown": "Largest fall (%)",
    "annual_one_way": "One-way turnover a year",
    "expected_loss": "Realised loss",
}


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The proposal, its risk, the trades, their robustness and a backtest; then the parameters and the code.

    Attributes
    ----------
    subject
        The data, the date and the model.
    warnings
        What stands above everything else: that these are not today's trades, and the proposal's notes.

    Examples
    --------
    >>> from otcore import EqualWeight, MeanVariance
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> proposal = propose(bundled_market(), Strategy(EqualWeight(), MeanVariance(0)), cash=1e6)
    >>> written = report(proposal, rivals={})
    >>> [section.title for section in written.sections]
    ['The proposal', 'Risk', 'Trades', 'How sure are the trades?', 'Against the rivals', 'Appendix']
    """

    subject: str
    warnings: tuple[str, ...]
    sections: tuple[Section, ...]

    def html(self) -> str:
        """One file that opens offline, and prints on A4 or Letter."""
        return html_of(self.subject, self.warnings, self.sections)

    def workbook(self) -> bytes:
        """An Excel file with a summary and a sheet for each table. No text in it becomes a formula."""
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
    """Work out all that a committee asks about `proposal`. A part that has no answer says why, and the rest stands.

    Parameters
    ----------
    sectors : mapping, optional
        Of each asset. By default those of the constraints and the holdings, or else the constraints' groups.
    lot, least_trade
        As in `Proposal.orders`.
    rivals, loss
        Who is backtested beside the proposal's strategy over the five years before its date, and what judges them.
        By default `lineup`, and the strategy's own loss.
    code
        A script for the appendix, in place of the strategy's TOML.

    Examples
    --------
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> proposal = propose(bundled_market("vix"), Strategy.recommended(), None, "2016-06-01")
    >>> "Past date" in report(proposal, rivals={}).warnings[0]
    True
    """
    if sectors is None:
        grouped = {asset: group.name for group in proposal.constraints.groups for asset in group.assets}
        sectors = dict(proposal.constraints.sectors or grouped)
    risk, loss = forecast(proposal), loss or proposal.strategy.loss
    contents = {
        "The proposal": _proposal(proposal, risk, sectors),
        "Risk": _risk(proposal, risk),
        "Trades": _trades(proposal, lot, least_trade),
        "How sure are the trades?": _robustness(proposal),
        "Against the rivals": _backtest(proposal, lineup(proposal.strategy, loss) if rivals is None else rivals, loss),
        "Appendix": _appendix(proposal, code),
    }
    warnings = [f"These are not today's trades. {mark}." for mark in proposal.marks]
    warnings += [f"{caveat}." for caveat in proposal.caveats]
    if proposal.solution.ignores_data:
        warnings.append("This portfolio ignores the data: it guards only against the worst return in the support.")
    subject = f"{proposal.market.name} · decided on {proposal.date:%Y-%m-%d} · {title(proposal.label)}"
    if proposal.holdings.date is not None:
        subject += f" · holdings as of {proposal.holdings.date:%Y-%m-%d}"
    sections = tuple(Section(name, tuple(_until_it_fails(parts))) for name, parts in contents.items())
    return Report(subject, (*warnings, *proposal.notes), sections)


def _until_it_fails(parts: Iterator[Part]) -> Iterator[Part]:
    try:
        yield from parts
    except OtcoreError as error:
        yield str(error)


def _proposal(proposal: Proposal, risk: Forecast, sectors: Mapping[Any, str]) -> Iterator[Part]:
    held = tables.held(proposal)
    account = "" if proposal.holdings.total is None else f" in an account of {proposal.holdings.total:,.0f}"
    yield (
        f"Hold {counted(int((held['proposed'].abs() >= 0.005).sum()), 'position')}{account}. Getting there trades "
        f"{100 * proposal.turnover:.1f} % of the account, buys plus sells, which is {100 * proposal.one_way:.1f} % "
        f"one-way. {headline(proposal, risk)}"
    )
    yield paired_figure(held, "Percent of the account", 12)
    yield Table("Weights", tables.paired(held, "Asset"), printed=False)
    if sectors:
        yield Table("Sector exposures", tables.paired(100 * risk.exposures(sectors), "Sector"))
    if len(binding := binding_limits(proposal)):
        yield Table("Limits that bind", tables.limits(binding))
    elif len(proposal.constraints.report(proposal.weights)):
        yield "No limit of the mandate binds."


def _risk(proposal: Proposal, risk: Forecast) -> Iterator[Part]:
    yield explanation(proposal, risk)
    yield Table("Forecast risk", tables.risk(risk, proposal.market.period))
    parts = tables.contributions(risk)
    yield paired_figure(parts, "Contribution to the model's estimate of volatility, in points a year", 8)
    yield Table("Contributions to risk", tables.paired(parts, "Asset", "points a year"), printed=False)
    record = track_record(proposal)
    yield from (record.summary, record_figure(record), Table("Past forecasts", tables.record(record), printed=False))


def _trades(proposal: Proposal, lot: float, least_trade: float) -> Iterator[Part]:
    if proposal.holdings.total is None:
        yield "The account's value is not given, so there are no orders. The next section has the trades in percent."
        return
    try:
        orders = proposal.orders(lot, least_trade)
    except ReconciliationError as refusal:
        yield str(refusal)
        return
    yield from filter(None, (orders.summary, holdings_date(proposal.holdings), *orders.notes))
    if len(orders.table):
        yield Table("Orders", tables.orders(orders))
    yield Table("Compliance", tables.compliance(orders))


def _robustness(proposal: Proposal) -> Iterator[Part]:
    found = robustness(proposal)
    yield found.summary
    if len(found.table):
        yield (
            "Each variant decides again with one setting moved a little, or on a resampled history. A robust trade "
            "keeps its sign in all of them, and a likely one in four of five. That makes it a steady conclusion of the "
            "model, not a sure profit. A required trade is forced by a limit, whatever the model says."
        )
        yield from (trades_figure(found, _MOST_TRADES), Table("Trades", tables.trades(proposal, found)))


def _backtest(proposal: Proposal, rivals: Mapping[str, Strategy], loss: Loss) -> Iterator[Part]:
    market, ours, own = proposal.market, proposal.label, proposal.strategy
    own = own.varied(support=None) if isinstance(own.model, OptimalTransport) else own
    limits = replace(own.constraints or Constraints(), holdings={}).restricted_to(own.assets or market.assets)
    entrants = {
        name: each.varied(constraints=limits) for name, each in ({ours: own} | dict(rivals) | {ours: own}).items()
    }
    dates = market.dates[market.dates <= proposal.date][-_YEARS * market.periods_per_year - 1 :]
    charge = None if limits.trading_cost else _CHARGE
    horizon = usual_horizon(market, len(own.dates(market)))
    settings = BacktestSettings(
        strategies=entrants, start=dates[0], end=dates[-1], trading_cost=charge, horizon=horizon
    )
    backtest = run_backtest(market, loss, settings)
    first, last = backtest.equity.index[[0, -1]]
    yield (
        f"Each strategy was traded {every(backtest.settings.rebalance, market.period)} from {first:%Y-%m-%d} "
        f"to {last:%Y-%m-%d}, from cash and under the same limits, on what was known at each close. Trades cost "
        f"{'what the mandate states' if charge is None else f'{charge} % of their amount'}. Settings that were chosen "
        "with these years in sight flatter the result."
    )
    if ours in (losses := backtest.losses()) and losses.shape[1] > 1:
        words = verdict(paired_tests(losses, ours, overlap=1), ours)
        score = ("CVaR" if isinstance(loss, MeanCVaR) else "variance") + f" less {loss.eta:g} × mean" * bool(loss.eta)
        yield f"{words} That is by the realised loss ({score}) on {len(losses)} separate blocks."
    yield from backtest.warnings
    yield equity_figure(backtest)
    table = backtest.summary.loc[backtest.invested].filter(items=list(_BACKTEST)).round(4)
    yield Table("Backtest", table.rename(index=title, columns=_BACKTEST).rename_axis("Strategy"))


def _appendix(proposal: Proposal, code: str) -> Iterator[Part]:
    strategy, sample, solution = proposal.strategy, proposal.sample, proposal.solution
    state = strategy._seen(proposal.market).covariates.loc[proposal.date].to_dict() | dict(proposal.x0)
    stated = {name: x for name, x in strategy.spelt().items() if name != "window"}
    facts = {
        "Holdings": proposal.holdings.name,
        "Assets": f"{len(sample.assets)} of {len(proposal.market.assets)}",
        "Window": counted(len(sample), sample.period),
        "State x0": ", ".join(
            f"{name} = {x:.6g}" + " (overridden)" * (name in proposal.x0) for name, x in state.items()
        ),
        "Model": repr(strategy.model),
        "In absolute numbers": ", ".join(
            f"{k} = {x:.6g}" for k, x in vars(solution.model).items() if isinstance(x, float)
        ),
        "Decides by": repr(strategy.loss) + ", so estimated means are set aside" * (not strategy.loss.eta),
        "Sample": ", ".join(f"{name} = {x}" for name, x in stated.items()),
        "Objective": f"{solution.value:.6g}, at most {solution.gap:.1e} above the optimum",
    }
    if isinstance(solution.model, OptimalTransport):
        regime = solution.model.regime(sample)
        facts["Regime"] = subscripted(f"{regime.kind.capitalize()}. {regime.explanation}")
    rows = pd.Series({name: text for name, text in facts.items() if text}, name="Value")
    yield from (Table("Parameters", rows.rename_axis("Setting").to_frame()), Code(code or strategy.to_toml()))
