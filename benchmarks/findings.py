"""Write data/findings.csv, the figures of the lesson's last step.

    python -m benchmarks.findings [--out DIR]

It needs ../shared. Given the DIR of benchmarks.shorts and benchmarks.forecast, it reuses their portfolios.
"""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.forecast import judged, qlike
from benchmarks.forecast_cases import cases, market_of
from benchmarks.rule import RISK, ROOT
from benchmarks.rule_trial import foreign_trials, main_trials, weights_folder
from benchmarks.shorts import NO_TRANSPORT, rules_of
from otcore.evaluation.significance import paired_tests

FILES = {"size and investment": "size_investment", "Japan": "japan", "Europe": "europe"}


def reduction(theirs: pd.Series, ours: pd.Series, overlap: float) -> tuple[float, float]:
    """By how many percent our mean loss is below theirs, and the Newey–West t of that."""
    test = paired_tests(pd.DataFrame({"theirs": theirs, "ours": ours}), "ours", overlap).iloc[0]
    return 100 * (1 - ours.mean() / theirs.mean()), test["t"]


def rows(folder: Path) -> Iterator[tuple[str, str, float, float]]:
    trials = [*main_trials(folder), *foreign_trials(folder)]
    for book in ("long only", "long-short"):
        rules = [rules_of(book)[name] for name in (NO_TRANSPORT, "Recommended")]
        for trial in trials:
            theirs, ours = (pd.Series(trial.losses(rule, RISK)) for rule in rules)
            yield book, trial.name, *reduction(theirs, ours, trial.overlap)
    for trial in trials:
        name = FILES.get(trial.name, trial.name)
        found = judged(market_of(name), cases(folder, name))
        errors = pd.DataFrame({each: qlike(found["realised"], found[each]) for each in ("historical", "VIX")})
        monthly = errors.groupby(found["date"].dt.to_period("M")).mean()  # the test of benchmarks.forecast
        percent = 100 * (1 - errors["VIX"].mean() / errors["historical"].mean())
        yield "risk forecast", trial.name, percent, reduction(monthly["historical"], monthly["VIX"], 2)[1]


def main() -> None:
    with weights_folder(__doc__) as folder:
        table = pd.DataFrame(rows(folder), columns=["finding", "market", "reduction", "t"])
    table.to_csv(ROOT / "data" / "findings.csv", index=False, float_format="%.2f")


if __name__ == "__main__":
    main()
