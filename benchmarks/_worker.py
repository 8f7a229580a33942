"""Times solves for another process, in whichever otcore or skfolio this interpreter finds.

It reads pickled cases and writes pickled results. It uses only what release 47fb94c had.
"""

import pickle
import sys
import time
from collections.abc import Callable
from typing import Any

Case = dict[str, Any]


def with_otcore(case: Case) -> Callable[[], float]:
    """A call that solves the case afresh and gives its value. `start` names a neighbouring model, solved beforehand."""
    import otcore

    def made(spec: tuple[Any, ...]) -> Any:
        return getattr(otcore, spec[0])(*spec[1:])

    sample, model, loss = otcore.Sample(*case["sample"]), made(case["model"]), made(case["loss"])
    rules = case["rules"] and otcore.Constraints(**case["rules"])
    start = case.get("start") and otcore.solve(sample, made(case["start"]), loss, rules)

    def value() -> float:
        try:
            return otcore.solve(sample, model, loss, rules, start=start).value
        except otcore.SolverError:
            return float("nan")

    return value


def with_skfolio(case: Case) -> Callable[[], float]:
    """skfolio's minimum variance or minimum CVaR under the same rules.

    Its costs lower the mean alone, and it limits turnover asset by asset, so the sum is added as a constraint.
    """
    import cvxpy as cp
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    returns, options = case["sample"][1] / 100, {}
    if rules := case["rules"]:
        options = {
            "max_weights": rules["upper"],
            "previous_weights": rules["holdings"],
            "transaction_costs": rules["trading_cost"] / 100 / rules["holding_periods"],
            "add_constraints": lambda weights: cp.norm1(weights - rules["holdings"]) <= rules["turnover"],
        }
    model = MeanRisk(
        risk_measure=RiskMeasure.CVAR if case["loss"][0] == "MeanCVaR" else RiskMeasure.VARIANCE, **options
    )
    return lambda: float(model.fit(returns).weights_.sum())


def with_scip(case: Case) -> Callable[[], float]:
    """skfolio's minimum variance under position limits, solved by SCIP. It gives the variance in percent squared."""
    from skfolio.optimization import MeanRisk

    returns, rules = case["returns"], case["rules"]
    model = MeanRisk(
        max_weights=rules["upper"],
        cardinality=rules["max_positions"],
        threshold_long=rules["min_position"],
        solver="SCIP",
        solver_params={"limits/time": case["seconds"], "timing/clocktype": 1},  # CPU seconds
    )
    return lambda: float((returns @ model.fit(returns / 100).weights_).var())


def main() -> None:
    prepared = {"otcore": with_otcore, "skfolio": with_skfolio, "scip": with_scip}[sys.argv[1]]
    while (case := pickle.load(sys.stdin.buffer)) is not None:
        call, began = prepared(case), time.process_time()
        value = call()
        pickle.dump((1e3 * (time.process_time() - began), float(value)), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
