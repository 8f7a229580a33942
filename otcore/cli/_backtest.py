"""`otcore backtest`: trade a strategy and the comparison strategies through time."""

import argparse
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

from otcore import Constraints, DataError, Strategy
from otcore._atomic import write_atomically
from otcore.cli._files import add_file_flags, read_files, tell, tell_of
from otcore.cli._inputs import load_holdings, load_market, save
from otcore.cli._progress import progress_bar
from otcore.cli._strategy import add_strategy_flags, mix_of, strategy_of
from otcore.evaluation.backtest import Backtest, BacktestSettings, run_backtest
from otcore.evaluation.blocks import usual_horizon
from otcore.evaluation.lineup import lineup, title, tunable
from otcore.evaluation.significance import paired_tests, verdict
from otcore.market import Holdings, Market
from otcore.market._rates import RATE_UNITS, rate_of
from otcore.text import every, listed, to_csv

_COLUMNS = {
    "annual_return": "return %",
    "annual_volatility": "volatility %",
    "sharpe": "Sharpe",
    "max_drawdown": "drawdown %",
    "annual_tracking_error": "tracking %",
    "beta": "beta",
    "information_ratio": "IR",
    "annual_turnover": "buys+sells",
    "annual_one_way": "one-way",
    "annual_cost": "costs %",
    "expected_loss": "loss",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_file_flags(parser)
    add_strategy_flags(parser)
    add = parser.add_argument_group("backtest").add_argument
    add("--start", metavar="DATE", help="The first decision date. By default it is the first with a full window.")
    add("--end", metavar="DATE", help="The last valuation date. By default it is the latest close.")
    add("--rebalance", dest="holding_periods", type=int, metavar="N", help="Rebalance every N periods.")
    add("--holdings", metavar="FILE", help="Start from these holdings instead of the strategy's, or of cash.")
    add("--charge", type=float, metavar="PCT", help="Charge this trading cost without letting it affect the decisions.")
    add(
        "--risk-free",
        default="0",
        metavar="PCT|FILE",
        help="The risk-free rate in percent a year, or a file of rates or prices by date. The default is 0.",
    )
    add(
        "--risk-free-unit",
        choices=list(RATE_UNITS),
        help="The unit of that file. Percent and decimal mean annual rates. By default the unit is guessed.",
    )
    add(
        "--models",
        nargs="*",
        metavar="NAME",
        help="The comparison strategies, such as EW EWMA Recommended. The default is all. Give no name to run none.",
    )
    add("--retune", action="store_true", help="Tune each model's parameters at every decision, on earlier data only.")
    add("--out", type=Path, metavar="DIR", help="Write the summary, wealth, decisions and weights there as CSV files.")
    add("--format", choices=["table", "csv"], default="table", help="Print the summary as a table (default) or CSV.")


def run(options: argparse.Namespace) -> int:
    market = load_market(options)
    strategy = _starting(strategy_of(options, market), market, load_holdings(options, market))
    strategies = lineup(strategy, mix=mix_of(options))
    ours = next(name for name, each in strategies.items() if each == strategy)
    if options.models is not None:
        wanted = {name.lower() for name in (ours, *options.models)}
        if unknown := wanted - {name.lower() for name in strategies}:
            raise DataError(f"--models has no {listed(sorted(unknown))}. Choose from {', '.join(strategies)}.")
        strategies = {name: each for name, each in strategies.items() if name.lower() in wanted}
    settings = BacktestSettings(
        strategies=tunable(strategies) if options.retune else strategies,
        start=options.start,
        end=options.end,
        rebalance=None if options.holding_periods is None else round(options.holding_periods),
        trading_cost=options.charge,
        horizon=usual_horizon(market, len(strategy.dates(market))),
        lookback=strategy.window or market.usual_window(),
        risk_free=_rate(options),
    )
    with progress_bar("steps") as progress:
        backtest = run_backtest(market, strategy.loss, settings, progress=progress)
    first, last = backtest.equity.index[[0, -1]]
    summary = backtest.summary.round(6).assign(start=first, end=last)
    if options.out is not None:
        wealth = (
            backtest.equity if backtest.benchmark is None else backtest.equity.join(backtest.benchmark, rsuffix=" ")
        )
        decisions = backtest.decisions.round({"turnover": 6, "one_way": 6, "cost": 6})
        tables = {"summary": summary.reset_index(), "wealth": wealth.round(8).reset_index(), "decisions": decisions}
        if backtest.targets is not None:
            tables["targets"] = backtest.targets.round({"forecast": 6, "cash": 6})
        for name, table in (tables | {"weights": backtest.positions()}).items():
            write_atomically(options.out / f"{name}.csv", to_csv(table, index=False))
    failed = backtest.summary.loc[ours, "no_answer"] == (backtest.decisions["model"] == ours).sum()
    if not failed:
        save(options)
    print(to_csv(summary) if options.format == "csv" else _report(backtest, market, ours), end="")
    tell_of((), backtest.warnings)
    return int(failed)


def _starting(strategy: Strategy, market: Market, holdings: Holdings | None) -> Strategy:
    if holdings is None:
        return strategy
    from otcore.desk import account_on, other_data  # only an account pays for these imports

    holdings = account_on(market, holdings)
    if strange := other_data(holdings.weights, market.assets):
        raise DataError(f"{strange} Load their prices, or leave the holdings out to start from cash.")
    tell([*holdings.notes, *(f"Warning: {warning}" for warning in holdings.warnings)])
    return strategy.varied(constraints=replace(strategy.constraints or Constraints(), holdings=holdings.weights))


def _rate(options: argparse.Namespace) -> Any:
    """The risk-free rate in percent a year."""
    try:
        number = float(options.risk_free.strip().removesuffix("%").replace(",", "."))
    except ValueError:
        [table] = read_files([options.risk_free], options, choose=False)
    else:
        if options.risk_free_unit not in (None, "percent"):
            raise DataError("--risk-free-unit applies to a file. Give a single risk-free rate in percent a year.")
        return number
    rate = rate_of(table, options.risk_free_unit)
    tell([f"  {rate.note} (--risk-free-unit overrides this.)", *[f"Warning: {rate.doubt}"] * bool(rate.doubt)])
    return rate.percent


def _report(backtest: Backtest, market: Market, ours: str) -> str:
    dates, often = backtest.equity.index, every(backtest.settings.rebalance, market.period)
    table = backtest.summary.filter(items=list(_COLUMNS)).rename(index=title, columns=_COLUMNS).rename_axis(None)
    lines = [
        f"{market.name}: {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, rebalanced {often}. Figures are annualised and",
        f"net of trading costs. The last column is the realised loss per {market.period}, under {backtest.loss}.\n",
        table.to_string(float_format="{:z.2f}".format, formatters={"loss": "{:z.3f}".format}, na_rep="-"),
    ]
    if ours in (losses := backtest.losses()) and losses.shape[1] > 1:
        sentence = verdict(paired_tests(losses, ours, overlap=1), ours)
        lines += ["", textwrap.fill(f"The losses were compared over {len(losses)} separate blocks. {sentence}", 110)]
    return "\n".join([*lines, ""])
