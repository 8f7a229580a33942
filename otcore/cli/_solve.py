"""`otcore solve`: the regime and the weights of one date, as a table or as JSON."""

import argparse
import json
import math
import shlex
import textwrap
from typing import Any

from otcore import InfeasibleError, Multiple, OptimalTransport, UninformativeError
from otcore.cli._files import add_file_flags, assignments, tell
from otcore.cli._inputs import load_holdings, load_market, save
from otcore.cli._strategy import add_decision_flags, add_strategy_flags, strategy_of
from otcore.evaluation.clocks import clock_warning, clocks
from otcore.market._calendar import timestamp
from otcore.market._cash import cash_note

JSON_VERSION = 1
_SMALLEST_SHOWN = 5e-5


def configure(parser: argparse.ArgumentParser) -> None:
    add_file_flags(parser)
    add_strategy_flags(parser)
    add_decision_flags(parser)
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--format", choices=["table", "json"], default="table", help="Print a table (default) or JSON.")
    output.add_argument("--json", dest="format", action="store_const", const="json", help="Short for --format json.")


def run(options: argparse.Namespace) -> int:
    market = load_market(options)
    strategy, x0 = strategy_of(options, market), assignments(options.x0, float, "--x0")
    held = load_holdings(options, market)
    sample = strategy.sample(market, options.date, x0)
    seen = strategy._seen(market)
    states = seen.covariates
    if found_clocks := clocks(seen, len(sample)):
        remedy = shlex.join(["--change", *(str(clock.name) for clock in found_clocks)])
        tell([f"Warning: {clock_warning(found_clocks)} To use the change instead of the level, give {remedy}"])
    date = states.dropna().index[-1] if options.date is None else market.dates.asof(timestamp(options.date))
    model, loss, regime = strategy.model.resolved(sample), strategy.loss, None
    if isinstance(model, OptimalTransport):
        found = vars(model.regime(sample))
        regime = {name: None if isinstance(x, float) and not math.isfinite(x) else x for name, x in found.items()}
        if isinstance(vars(strategy.model)["rho"], Multiple) and not found["rho_min"]:
            tell(["Warning: ρ_min is 0 here, so ρ is 0 too and the portfolio is not robust. Use --rho-move or --rho."])
    result: dict[str, Any] = {
        "version": JSON_VERSION,
        "data": market.name,
        "date": f"{date:%Y-%m-%d}",
        "period": market.period,
        "window": len(sample),
        "x0": states.loc[date].to_dict() | x0,
        "cost": strategy.cost,
        "scaling": strategy.scaling if isinstance(strategy.scaling, str) else dict(strategy.scaling),
        "model": model.label(loss),
        "parameters": {name: x for name, x in (model.spelt() | loss.spelt()).items() if name != "support"},
        "regime": regime,
        "unavailable": dict(sample.unavailable),
        "filled": dict(sample.filled),
    } | dict.fromkeys(["weights", "value", "gap", "proved", "solver", "error"])
    try:
        if held is None and (strategy.constraints is None or strategy.constraints.holdings is None):
            solution = strategy.varied(model=model).solve(sample, solver=options.solver)
            tell(
                f"Warning: {note}" for note in (*solution.notes, cash_note(market, strategy, solution.weights)) if note
            )
        else:
            from otcore.desk import propose  # only an account pays for its imports

            proposal = propose(market, strategy, held, options.date, x0=x0, solver=options.solver)
            solution = proposal.solution
            tell(f"Warning: {note}" for note in proposal.notes)
        result |= {name: getattr(solution, name) for name in ("value", "gap", "proved", "solver")}
        save(options)
        result["weights"] = solution.weights.to_dict()
    except (InfeasibleError, UninformativeError) as error:
        result["error"] = str(error)
        raise
    finally:
        if result["weights"] or result["error"]:
            print(json.dumps(result, indent=2, allow_nan=False) if options.format == "json" else _table(result))
    return 0


def _table(result: dict[str, Any]) -> str:
    def numbers(values: dict[str, Any]) -> str:
        return ", ".join(numbers(x) if isinstance(x, dict) else f"{name} = {x:.6g}" for name, x in values.items())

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
        shown = dict.fromkeys(held, "") | result["unavailable"]  # with the reason why an asset is not traded
        width = max(len(str(name)) for name in ("asset", *shown))
        lines += ["", f"{'asset':{width}}    weight"]
        lines += [f"{name!s:{width}}  {weights.get(name, 0):z8.2%}  {why}".rstrip() for name, why in shown.items()]
        if rest := len(weights.keys() - shown.keys()):
            lines.append(f"and {rest} more at 0.00%")
        if abs(cash := 1 - sum(weights.values())) >= _SMALLEST_SHOWN:
            lines.append(f"{'cash':{width}}  {cash:8.2%}")
    return "\n".join(lines)
