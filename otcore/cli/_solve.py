"""`otcore solve`: the regime and the weights of one date, as a table or as JSON."""

import argparse
import json
import math
import textwrap
from dataclasses import fields
from typing import Any

import otcore
from otcore import Sample
from otcore.cli._files import add_file_flags, assignments, load_market
from otcore.errors import DataError, InfeasibleError, UninformativeError
from otcore.market import Market
from otcore.market._calendar import timestamp, usual_window
from otcore.sample import COSTS

JSON_VERSION = 1
_MODELS: dict[str, Any] = {
    "optimal-transport": otcore.OptimalTransport,
    "equal-weight": otcore.EqualWeight,
    "empirical": otcore.Empirical,
    "robust": otcore.Robust,
    "conditional": otcore.Conditional,
    "robust-conditional": otcore.RobustConditional,
}
_SMALLEST_SHOWN = 5e-5


def configure(parser: argparse.ArgumentParser) -> None:
    add_file_flags(parser)
    default = " (default: %(default)s)"
    add = parser.add_argument_group("decision").add_argument
    add("--date", help="decide at this close (default: the latest)")
    add("--window", type=int, metavar="N", help="periods of history (default: 504 days, 156 weeks or 120 months)")
    add("--assets", nargs="+", action="extend", metavar="NAME", help="default: all")
    add("--x0", nargs="+", action="extend", default=[], metavar="NAME=VALUE", help="override a covariate's state")
    add("--cost", choices=COSTS, default="squared", help="of moving a covariate" + default)
    add("--scaling", choices=["std", "bandwidth"], default="std", help="of the covariates" + default)
    group = parser.add_argument_group("model")
    add, rho, gamma = group.add_argument, group.add_mutually_exclusive_group(), group.add_mutually_exclusive_group()
    add("--model", choices=list(_MODELS), default="optimal-transport", metavar="NAME", help="%(choices)s" + default)
    rho.add_argument("--rho", type=float, help="ambiguity radius")
    rho.add_argument("--rho-multiple", type=float, default=1.5, metavar="K", help="rho = K rho_min" + default)
    gamma.add_argument("--gamma", type=float, help="fiber size")
    gamma.add_argument("--gamma-share", type=float, default=0.05, metavar="S", help="as a share of days" + default)
    add("--eps", type=float, default=0.2, help="least mass of the fiber" + default)
    add("--loss", choices=["variance", "cvar"], default="variance", help="mean-variance or mean-CVaR" + default)
    add("--eta", type=float, default=1.0, help="weight of the mean return" + default)
    add("--tau", type=float, default=0.05, help="tail of the CVaR" + default)
    add("--lower", type=float, default=0.0, metavar="W", help="least weight of each asset; negative allows shorts")
    add("--upper", type=float, metavar="W", help="largest weight of each asset, such as 0.1")
    add("--solver", choices=["auto", "clarabel", "mosek"], default="auto", help="the direct path, or cvxpy" + default)
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--format", choices=["table", "json"], default="table", help="of the output" + default)
    output.add_argument("--json", dest="format", action="store_const", const="json", help="the same as --format json")


def run(options: argparse.Namespace) -> int:
    market = load_market(options)
    usable = market.decision_dates(1)
    window = usual_window(market.period, len(usable)) if options.window is None else options.window
    date = usable[-1] if options.date is None else timestamp(options.date)
    x0 = assignments(options.x0, float, "--x0")
    sample = market.sample(date, window, options.assets, cost=options.cost, scaling=options.scaling, x0=x0)
    date = market.dates.asof(date)
    model = _model(options, sample)
    loss = otcore.MeanCVaR(options.eta, options.tau) if options.loss == "cvar" else otcore.MeanVariance(options.eta)
    result: dict[str, Any] = {
        "version": JSON_VERSION,
        "data": market.name,
        "date": f"{date:%Y-%m-%d}",
        "period": market.period,
        "window": window,
        "x0": market.covariates.loc[date].to_dict() | x0,
        "cost": options.cost,
        "scaling": options.scaling,
        "model": model.label(loss),
        "parameters": {
            name: value for part in (model, loss) for name, value in vars(part).items() if name != "support"
        },
        "regime": _regime(model, sample, market),
        "unavailable": dict(sample.unavailable),
    } | dict.fromkeys(["weights", "value", "gap", "solver", "error"])
    bounded = options.lower != 0 or options.upper is not None
    constraints = otcore.Constraints(lower=options.lower, upper=options.upper) if bounded else None
    try:
        solution = otcore.solve(sample, model, loss, constraints, options.solver)
        result |= {name: getattr(solution, name) for name in ("value", "gap", "solver")}
        result["weights"] = solution.weights.to_dict()
    except (InfeasibleError, UninformativeError) as error:
        result["error"] = str(error)
        raise
    finally:
        if result["weights"] or result["error"]:
            print(json.dumps(result, indent=2, allow_nan=False) if options.format == "json" else _table(result))
    return 0


def _model(options: argparse.Namespace, sample: Sample) -> otcore.Model:
    kind = _MODELS[options.model]
    gamma = sample.cost_quantile(options.gamma_share) if options.gamma is None else options.gamma
    values = {"rho": options.rho, "gamma": gamma, "eps": options.eps}
    needed = [item.name for item in fields(kind) if item.name in values]
    if "rho" in needed and options.rho is None:
        if kind is not otcore.OptimalTransport:
            raise DataError(f"The {options.model} model needs --rho.")
        least = otcore.classify(sample, 0.0, gamma, options.eps).rho_min
        if least == 0:
            raise DataError("ρ_min is 0 here, so ρ cannot be a multiple of it. Give --rho.")
        values["rho"] = options.rho_multiple * least
    return kind(**{name: values[name] for name in needed})


def _regime(model: otcore.Model, sample: Sample, market: Market) -> dict[str, Any] | None:
    if not isinstance(model, otcore.OptimalTransport):
        return None
    regime = vars(otcore.classify(sample, model.rho, model.gamma, model.eps))
    finite = {name: None if isinstance(x, float) and not math.isfinite(x) else x for name, x in regime.items()}
    return finite | {"explanation": regime["explanation"].replace(" day", f" {market.period}")}


def _table(result: dict[str, Any]) -> str:
    def numbers(values: dict[str, float]) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())

    facts = {
        "data": result["data"],
        "date": f"{result['date']}, after a window of {result['window']} {result['period']}s",
        "x0": numbers(result["x0"]),
        "model": f"{result['model']}: {numbers(result['parameters'])}",
    }
    if regime := result["regime"]:
        facts["regime"] = f"{regime['kind']}. {regime['explanation']}"
        facts["frontier"] = numbers({name: regime[name] for name in ("rho_min", "rho_max", "eps_floor")})
    if result["weights"]:
        facts["value"] = f"{result['value']:.6g} (gap {result['gap']:.1e}, solver {result['solver']})"
    lines = [
        textwrap.fill(text, 100, initial_indent=f"{name:10}", subsequent_indent=" " * 10)
        for name, text in facts.items()
    ]
    if weights := result["weights"]:
        held = sorted((name for name in weights if abs(weights[name]) >= _SMALLEST_SHOWN), key=lambda x: -weights[x])
        width = max(map(len, ["asset", *held, *result["unavailable"]]))
        lines += ["", f"{'asset':{width}}    weight", *(f"{name:{width}}  {weights[name]:8.2%}" for name in held)]
        lines += [f"{name:{width}}  {0:8.2%}  {why}" for name, why in result["unavailable"].items()]
        if rest := len(weights) - len(held) - len(result["unavailable"]):
            lines.append(f"and {rest} more at 0.00%")
    return "\n".join(lines)
