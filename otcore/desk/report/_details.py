"""The sections that follow the report's first page."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from otcore._terms import strategy_terms
from otcore.constraints import Constraints
from otcore.desk import tables
from otcore.desk._compliance import MET
from otcore.desk._decision import SMALLEST
from otcore.desk._forecast import CASH, explanation, headline
from otcore.desk._limits import binding_limits
from otcore.desk._proposal import Proposal
from otcore.desk._track_record import track_record
from otcore.desk.journal._wording import holdings_date
from otcore.desk.report._facts import COMPLIANCE, ORDERS, POSITIONS, Facts
from otcore.desk.report._parts import Code, Footnote, Part, Table
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.evaluation.blocks import usual_horizon
from otcore.evaluation.lineup import title
from otcore.evaluation.significance import paired_tests, verdict
from otcore.losses import Loss, MeanCVaR
from otcore.models import OptimalTransport
from otcore.plots.backtest import equity_figure
from otcore.plots.desk import paired_figure, record_figure, trades_figure
from otcore.strategy import Strategy
from otcore.text import counted, every, subscripted

_YEARS = 5
_CHARGE = 0.1  # percent of the amount traded, where the mandate states no cost
_MOST_TRADES, _MOST_CONTRIBUTIONS = 15, 8  # in a chart
_BACKTEST = {
    "annual_return": "Return (% a year)",
    "annual_volatility": "Volatility (% a year)",
    "sharpe": "Sharpe ratio",
    "annual_tracking_error": "Tracking error (% a year)",
    "information_ratio": "Information ratio",
    "max_drawdown": "Maximum drawdown (%)",
    "annual_one_way": "One-way turnover a year",
    "expected_loss": "Realised loss",
}


def positions(facts: Facts, sectors: Mapping[Any, str]) -> Iterator[Part]:
    proposal, orders, total = facts.proposal, facts.orders, facts.proposal.holdings.total
    weights = pd.DataFrame({"Held now (%)": proposal.current, "Proposed (%)": proposal.weights})
    weights["Change (points)"] = proposal.weights - proposal.current
    rest = {CASH: [1 - proposal.current.sum(), 1 - proposal.weights.sum(), -weights["Change (points)"].sum()]}
    if orders is not None and total:
        weights["After the orders (%)"] = orders.weights
        rest[CASH].append(orders.cash / total)
        if cost := orders.table["cost"].sum():
            rest["Trading costs"] = [np.nan, np.nan, np.nan, cost / total]
    listed = (proposal.current != 0) | (weights.abs().max(axis=1) >= SMALLEST) | weights.index.isin(facts.trades.index)
    weights = weights[listed].round(7).sort_values(["Proposed (%)", "Held now (%)"], ascending=False)
    assets = weights.index
    table = pd.concat([weights, pd.DataFrame(list(rest.values()), list(rest), weights.columns)])
    table = 100 * pd.concat([table, table.sum().to_frame("Total").T])
    blank = len(table) - len(assets)
    if total:
        values = [*proposal.current[assets] * total, proposal.holdings.cash, *[np.nan] * (blank - 2), total]
        table.insert(0, "Value now", np.array(values, dtype=float))
    parts = facts.risk.contributions["proposed"][assets].mask(assets.isin(list(proposal.solution.kept)))
    table["Risk (points)"] = [*parts, *[np.nan] * (blank - 1), parts.sum()]
    table = table.round(4) + 0.0
    if sectors:
        table.insert(0, "Sector", [*(sectors.get(asset, "") for asset in assets), *[""] * blank])
    money = f"Values are in {proposal.holdings.currency}. " * bool(total and proposal.holdings.currency)
    yield (
        f"{money}Weights are in percent of the account before trading costs. The last column shows how much each "
        "proposed position contributes to the model's estimate of annual volatility."
        + " A position with a dash there has no returns, so it is not traded and its risk is not counted."
        * bool(parts.isna().any())
    )
    yield Table(POSITIONS, table.rename_axis("Asset"), totals=frozenset([len(table) - 1]))
    yield Table("Weights", tables.paired(tables.held(proposal), "Asset"), printed=False)
    if sectors:
        yield Table("Sector exposures", tables.paired(100 * facts.risk.exposures(sectors), "Sector"))


def compliance(facts: Facts) -> Iterator[Part]:
    proposal, table = facts.proposal, facts.compliance
    if facts.orders is None:
        yield "There are no orders, so each limit is measured on the proposed weights."
    else:
        yield "Each limit is measured from the share counts after the orders, including positions that are not traded."
    flagged = frozenset(np.flatnonzero(table["status"] != MET).tolist())
    yield Table(COMPLIANCE, tables.checks(table, facts.orders is not None), flagged=flagged)
    if len(binding := binding_limits(proposal)):
        yield Table("Binding limits", tables.shadow_prices(binding))
        yield Footnote(
            "Each binding limit was loosened by the step shown, and the portfolio was solved again. The limit with the "
            "highest shadow price comes first."
        )
    elif len(proposal.constraints.report(proposal.weights)):
        yield "None of the mandate's limits is binding."


def orders(facts: Facts) -> Iterator[Part]:
    if facts.orders is None:
        yield from (facts.no_orders, *(x.message for x in facts.proposal.discrepancies))
        return
    account = facts.proposal.holdings
    money = f"Amounts are in {account.currency}." if account.currency else ""
    yield " ".join(filter(None, (facts.orders.summary, money, holdings_date(account))))
    if len(rows := tables.orders(facts.orders)):
        kinds = np.where(facts.trades["required_by"][rows.index] != "", "Required", "Discretionary")
        yield Table(ORDERS, rows.assign(Type=kinds), in_full=("Shares",))


def robustness(facts: Facts) -> Iterator[Part]:
    if (found := facts.robustness) is None:
        yield facts.no_robustness
        return
    yield found.summary
    if len(found.table):
        yield (
            "Each test repeats the decision with one setting changed a little, or on a resampled history. A robust "
            "trade keeps its direction in every test, and a likely trade in at least four out of five. The others are "
            "fragile. This shows how stable the model's conclusion is, not whether the trade will be profitable."
            + f" The chart shows the {_MOST_TRADES} largest trades."
            * (len(found.table) > _MOST_TRADES)
        )
        yield from (trades_figure(found, _MOST_TRADES), Table("Trades", tables.trades(facts.proposal, found)))
        yield Footnote(
            "“Lowest” and “Highest” are the range of the trade over the tests, and “Same sign” is the share of tests "
            "in which it keeps its direction. These are the trades before rounding to shares."
        )


def risk(facts: Facts) -> Iterator[Part]:
    proposal, found = facts.proposal, facts.risk
    yield from (headline(proposal, found), explanation(proposal, found))
    yield Table("Forecast risk", tables.risk_measures(found, proposal.market.period))
    parts = tables.contributions(found)
    if len(largest := parts[parts.abs().max(axis=1).rank(ascending=False, method="first") <= _MOST_CONTRIBUTIONS]):
        which = "Contributions" if len(largest) == len(parts) else f"The {len(largest)} largest contributions"
        yield paired_figure(largest, f"{which} to the model's estimate of volatility, in percentage points a year")
    yield Table("Contributions to risk", tables.paired(parts, "Asset", "points a year"), printed=False)
    record = track_record(proposal)
    yield from (
        record.summary,
        record_figure(record),
        Table("Past forecasts", tables.past_forecasts(record), printed=False),
    )


def backtest(proposal: Proposal, others: Mapping[str, Strategy], loss: Loss) -> Iterator[Part]:
    market, ours, own = proposal.market, proposal.label, proposal.strategy
    own = own.varied(support=None) if isinstance(own.model, OptimalTransport) else own
    limits = replace(own.constraints or Constraints(), holdings={}).restricted_to(own.assets or market.assets)
    entrants = {
        name: each.varied(constraints=limits) for name, each in ({ours: own} | dict(others) | {ours: own}).items()
    }
    dates = market.dates[market.dates <= proposal.date][-_YEARS * market.periods_per_year - 1 :]
    charge = None if limits.trading_cost else _CHARGE
    horizon = usual_horizon(market, len(own.dates(market)))
    settings = BacktestSettings(
        strategies=entrants, start=dates[0], end=dates[-1], trading_cost=charge, horizon=horizon
    )
    found = run_backtest(market, loss, settings)
    first, last = found.equity.index[[0, -1]]
    yield (
        f"{'Each' if len(entrants) > 1 else 'The'} strategy started from cash and was rebalanced "
        f"{every(found.settings.rebalance, market.period)} from {first:%Y-%m-%d} to {last:%Y-%m-%d}. It followed the "
        f"mandate, and used only the data that were known at each close. Trading costs were "
        f"{'those of the mandate' if charge is None else f'{charge} % of the amount traded'}. If the settings were "
        "chosen with knowledge of these years, the results look better than they should."
    )
    score = ("CVaR" if isinstance(loss, MeanCVaR) else "variance") + f" less {loss.eta:g} × mean" * bool(loss.eta)
    if ours in (losses := found.losses()) and losses.shape[1] > 1:
        words = verdict(paired_tests(losses, ours, overlap=1), ours)
        basis = f"realised {score}" + ", not their return," * (not loss.eta)
        yield f"A statistical test compared the strategies' {basis} over {len(losses)} separate periods. {words}"
    yield from found.warnings
    yield equity_figure(found)
    table = found.summary.loc[found.invested].filter(items=list(_BACKTEST)).round(4)
    yield Table("Backtest", table.rename(index=title, columns=_BACKTEST).rename_axis("Strategy"))
    yield Footnote(f"The realised loss is the {score} of the returns, so lower is better.")


def appendix(proposal: Proposal, code: str) -> Iterator[Part]:
    strategy, sample, solution = proposal.strategy, proposal.sample, proposal.solution
    state = strategy._seen(proposal.market).covariates.loc[proposal.date].to_dict() | dict(proposal.x0)
    symbols = {name: x.symbol or name for name, x in solution.model.parameters().items()}
    facts = {
        "Holdings": proposal.holdings.name,
        "Assets": f"{len(sample.assets)} of the {len(proposal.market.assets)} in the data",
        "Side information x₀": ", ".join(
            f"{name} = {x:.6g}" + " (overridden)" * (name in proposal.x0) for name, x in state.items()
        ),
        **{name: subscripted(text) for name, text in strategy_terms(replace(strategy, assets=None)).items()},
        "Window": counted(len(sample), sample.period),
        "Parameters on this date": ", ".join(
            f"{symbols.get(name, name)} = {x:.6g}" for name, x in vars(solution.model).items() if isinstance(x, float)
        ),
        "Objective value": f"{solution.value:.6g}, which is within {solution.gap:.1e} of the optimum",
    }
    if isinstance(solution.model, OptimalTransport):
        regime = solution.model.regime(sample)
        facts["Regime"] = subscripted(f"{regime.kind.capitalize()}. {regime.explanation}")
    rows = pd.Series({name: text for name, text in facts.items() if text}, name="Value")
    yield Table("Parameters", rows.rename_axis("Setting").to_frame())
    yield Code(code) if code else Code(strategy.to_toml(), "Show the strategy file (TOML)", printed=False)
