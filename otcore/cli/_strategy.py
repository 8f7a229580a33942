"""The flags that describe a strategy. Those of the model, the loss and the sample follow from their declarations."""

import argparse
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from otcore import Constraints, DataError, Exposure, FixedWeights, MeanVariance, OptimalTransport, Strategy
from otcore._periods import PERIODS
from otcore.cli._files import MANY, assignments, tell
from otcore.losses import LOSSES
from otcore.market import Market, read_expected_returns
from otcore.market._expected import doubt_about
from otcore.models import ALL_MODELS, MODELS
from otcore.parameters import Declared
from otcore.text import counted

_USUAL = Strategy(OptimalTransport.usual(), MeanVariance(MeanVariance.parameters()["eta"].usual))
_KINDS: list[type[Declared]] = [OptimalTransport, Strategy, *MODELS.values(), *LOSSES.values()]
# Each spelling, with the field, the unit and the declaration of the first class that has it.
_FLAGS = {
    key: (name, unit, kind.parameters()[name])
    for kind in reversed(_KINDS)
    for key, (name, unit) in reversed(kind.spellings().items())
    if unit or kind.parameters()[name].choices or kind.parameters()[name].kind in (int, float)
}
_LIMITS = {
    "lower": "The minimum weight of each asset. The default is 0, and a negative one allows short sales.",
    "upper": "The maximum weight of each asset, such as 0.1.",
    "total": "The net exposure, which is the sum of the weights. The default is 1, and 0 is market-neutral.",
    "gross": "The maximum gross exposure, which is longs plus shorts. Give 1.6 for a 130/30 portfolio.",
    "max_positions": "The maximum number of positions, long or short (a cardinality limit).",
    "min_position": "The minimum size of any position that is held, such as 0.02.",
    "turnover": "The maximum turnover of one rebalancing, counting buys plus sells.",
    "trading_cost": "The trading cost in percent of the amount traded. The optimiser takes it into account.",
    "holding_periods": "Rebalance every X periods, and spread the trading cost over them. The default is a month.",
}
_BESIDE_THE_METHOD = {"window", "min_history", "volatility_target"}
_AS_GIVEN = ("riskless", "track_benchmark", "cash_asset")
# A larger share may be meant in percent.
_PLAUSIBLE = {"lower": 1, "upper": 1, "min_position": 0.5, "total": 4, "gross": 8, "turnover": 4}


def add_strategy_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("strategy", "The other flags override the settings in --strategy.")
    group.add_argument("--strategy", metavar="FILE", help="A strategy file in TOML, or the word recommended.")
    group.add_argument("--save-strategy", action="store_true", help="Save this run's strategy in --workspace.")
    for name, kinds in (("model", ALL_MODELS), ("loss", LOSSES)):
        help = f"One of %(choices)s. The default is {getattr(_USUAL, name).name}."
        group.add_argument(f"--{name}", choices=list(kinds), metavar="NAME", help=help)
    usual = _USUAL.spelt() | _USUAL.model.spelt()
    units = {name: group.add_mutually_exclusive_group() for name in {name for name, *_ in _FLAGS.values()}}
    for key, (name, unit, parameter) in reversed(_FLAGS.items()):
        default = usual.get(key, None if parameter.units else parameter.usual)
        text = f", given as {unit.meaning}." if unit else f". {parameter.help.format(period='period')}"
        help = f"{parameter.title}{text}{'' if default is None else f' The default is {default}.'}".replace("%", "%%")
        values: dict[str, Any] = {"type": float if unit else parameter.kind, "metavar": "X"}
        values = {"choices": list(parameter.choices)} if parameter.choices else values
        units[name].add_argument(_flag(key), help=help, **values)
    group.add_argument("--assets", nargs="+", action="extend", metavar="NAME", help="Choose among these assets only.")
    group.add_argument(
        "--weights",
        nargs="+",
        metavar="NAME=W",
        help="The weights of --model fixed-weights, such as SPY=0.6 AGG=0.4. "
        "With another model, a backtest adds this mix as a comparison strategy.",
    )
    group.add_argument(
        "--expected-returns",
        nargs="*",
        metavar="FILE|NAME=PCT",
        help="Your own expected returns in percent a year, which replace the historical means. "
        "Give no value to remove saved ones.",
    )
    note = "Weights, exposures and turnover are fractions of the account, so 10 percent is 0.1."
    add = parser.add_argument_group("constraints", note).add_argument
    for name, help in _LIMITS.items():
        whole = name == "max_positions"
        add(_flag(name), type=int if whole else float, metavar="N" if whole else "X", help=help)
    add("--riskless", nargs="+", action="extend", metavar="NAME", help="Treat these assets as risk-free.")
    add("--benchmark", nargs="+", metavar="NAME[=W]", help="The benchmark's column, or its constituents' weights.")
    add(
        "--track-benchmark",
        action=argparse.BooleanOptionalAction,
        help="Measure risk against the benchmark (default), or use the benchmark for comparison only.",
    )
    add("--cash-asset", metavar="NAME", help="Treat this column, such as Treasury bills, as the account's cash.")
    add("--beta", nargs=2, type=float, metavar=("MIN", "MAX"), help="Limit the beta, which is estimated at each date.")
    add("--beta-index", nargs="+", metavar="NAME[=W]", help="The index for --beta. The default is the benchmark.")


def add_decision_flags(parser: argparse.ArgumentParser) -> None:
    add, solvers = parser.add_argument_group("decision").add_argument, ["auto", "clarabel", "mosek"]
    add("--date", help="Decide at the last close on or before this date. The default is the latest close.")
    add("--x0", metavar="NAME=VALUE", help="Override a covariate's value.", **MANY)
    add("--solver", choices=solvers, default="auto", help="The default is otcore's own. The others run through cvxpy.")


def strategy_of(options: argparse.Namespace, market: Market) -> Strategy:
    """The strategy of the file, or the workspace's, or the default one, with every flag that was given."""
    strategy = (
        read_strategy(options.strategy)
        if options.strategy
        else options.workspace_run and options.workspace_run.kept.strategy
    )
    given = {key: value for key in _FLAGS if (value := getattr(options, key)) is not None}
    strategy = strategy or _default(options, given)
    parts = {
        "model": _model(options, strategy.model),
        "loss": _recast(strategy.loss, LOSSES.get(options.loss)),
    }
    owners = (*parts.values(), strategy)
    for key in [key for key in given if not any(_FLAGS[key][0] in each.parameters() for each in owners)]:
        tell([f"Warning: {_flag(key)} is ignored, since {parts['model'].label(parts['loss'])} has no such parameter."])
        del given[key]
    if unfit := [key for key in given if not any(key in each.spellings() for each in owners)]:
        raise DataError(f"This model takes no {_flag(unfit[0])}. Give {_flag(_FLAGS[unfit[0]][0])}.")
    own = {key: given.pop(key) for key in list(given) if key in parts["model"].spellings()}
    parts["model"] = replace(parts["model"], **parts["model"].keywords(own))
    if options.expected_returns is not None:
        given["expected_returns"] = _expected_returns(options.expected_returns, market)
    if options.workspace_run is not None and (options.strategy is None or _is_recommended(options.strategy)):
        given.setdefault("min_history", _workspace_min_history(options, market))
    given["constraints"] = _constraints(options, strategy.constraints, market)
    covariates = None if options.covariates else strategy.covariates
    strategy = strategy.varied(**parts, **given, assets=options.assets or strategy.assets, covariates=covariates)
    if options.save_strategy and options.workspace_run is None:
        raise DataError("--save-strategy keeps the strategy in a workspace. Give --workspace DIR.")
    return (
        strategy if options.workspace_run is None else options.workspace_run.strategy(strategy, options.save_strategy)
    )


def _default(options: argparse.Namespace, given: dict[str, Any]) -> Strategy:
    """A stored workspace with no strategy runs on the recommended one, as it does in the dashboard.

    A run that brings files decides as it would with no workspace, and flags that state a method keep their defaults.
    """
    if options.workspace_run is None or options.model or options.loss or given.keys() - _BESIDE_THE_METHOD:
        return _USUAL
    if options.workspace_run.has_files:
        tell(["The example's settings are used. For real orders, add --strategy recommended."])
        return _USUAL
    tell(["The recommended strategy is used."])
    return Strategy.recommended()


def mix_of(options: argparse.Namespace) -> dict[str, float] | None:
    """The weights of --weights."""
    return options.weights and assignments(options.weights, float, "--weights")


def _model(options: argparse.Namespace, model: Any) -> Any:
    kind, mix = ALL_MODELS.get(options.model, type(model)), mix_of(options)
    if kind is not FixedWeights:
        if mix and "models" not in options:  # only a backtest has comparison strategies
            raise DataError("--weights gives the mix of the fixed-weights model. Add --model fixed-weights.")
        return _recast(model, MODELS.get(options.model))
    if not (mix or isinstance(model, FixedWeights)):
        raise DataError("--model fixed-weights needs a mix, such as --weights SPY=0.6 AGG=0.4.")
    return FixedWeights(mix) if mix else model


def _expected_returns(items: list[str], market: Market) -> dict[Any, float]:
    """Those of files and of NAME=PCT pairs. A later one overrides an earlier one."""
    found: dict[Any, float] = {}
    for item in items:
        if "=" in item and not Path(item).is_file():
            found |= assignments([item.removesuffix("%")], float, "--expected-returns")
        else:
            read = read_expected_returns(item, market.assets)
            span = f"from {read.min():g} % to {read.max():g} % a year"
            tell([f"{item} has {counted(len(read), 'expected return')}, {span}."])
            found |= read.to_dict()
    tell(f"Warning: {doubt}" for doubt in [doubt_about(found)] if doubt)
    return found


def _workspace_min_history(options: argparse.Namespace, market: Market) -> int | None:
    """That of the workspace's strategy. A workspace that has none yet admits recent listings."""
    saved = options.workspace_run.kept.strategy
    return PERIODS[market.period].min_history if saved is None else saved.min_history


def _constraints(options: argparse.Namespace, limits: Constraints | None, market: Market) -> Constraints | None:
    given = {name: value for name in (*_LIMITS, *_AS_GIVEN) if (value := getattr(options, name)) is not None}
    for name in (name for name, most in _PLAUSIBLE.items() if most < abs(given.get(name, 0)) < math.inf):
        x = given[name]
        tell([f"Warning: {_flag(name)} {x:g} means {100 * x:,g} %. For {x:g} %, give {x / 100:g}."])
    if options.benchmark:
        given["benchmark"] = _index(options.benchmark, market, "--benchmark")
    if options.beta or options.beta_index:
        stated = limits or Constraints()
        others = [each for each in stated.exposures if each.name != "beta"]
        given["exposures"] = [*others, _beta(options, given.get("benchmark", stated.benchmark), market)]
    if not given:
        return limits
    limits = limits or Constraints()
    if given.keys() & {"turnover", "trading_cost"} and limits.holdings is None:
        given["holdings"] = {}
    if given.get("trading_cost") and not limits.trading_cost and limits.holding_periods == 1:
        given.setdefault("holding_periods", market.usual_holding)
    return replace(limits, **given)


def _index(names: list[str], market: Market, flag: str) -> Any:
    column = len(names) == 1 and (names[0] in market.assets or "=" not in names[0])
    return names[0] if column else assignments(names, float, flag)


def _beta(options: argparse.Namespace, benchmark: Any, market: Market) -> Exposure:
    index = _index(options.beta_index, market, "--beta-index") if options.beta_index else benchmark
    if index is None or not options.beta:
        raise DataError("A beta limit needs --beta MIN MAX and an index. Give --beta-index or --benchmark for that.")
    return Exposure("beta", lower=options.beta[0], upper=options.beta[1], index=index)


def _recast(part: Any, kind: Any) -> Any:
    """A model or a loss as one of the class `kind`. It keeps the parameters that this class can take."""
    if kind is None:
        return part
    kept = kind.keywords({key: value for key, value in part.spelt().items() if key in kind.spellings()})
    return kind(**{name: parameter.usual for name, parameter in kind.parameters().items()} | kept)


def _is_recommended(path: str) -> bool:
    return path.lower() == "recommended" and not Path(path).is_file()


def read_strategy(path: str) -> Strategy:
    if _is_recommended(path):
        return Strategy.recommended()
    try:
        return Strategy.from_toml(Path(path).expanduser().read_bytes())
    except (OSError, ValueError) as error:
        raise DataError(f"--strategy {path}: {getattr(error, 'strerror', None) or error}") from error


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"
