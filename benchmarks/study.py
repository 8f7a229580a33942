"""Run the paper's experiment, measure it, and print the tables of docs/replication.md.

    python benchmarks/study.py [--every K] [--out DIR]

It needs ../shared: the market data, and the paper's source, from which the published figures are read.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from otcore.evaluation.significance import paired_tests
from otcore.evaluation.study import Study, open_study

SHARED = Path(__file__).resolve().parents[2] / "shared"
PRINTED = ["expected_loss", "mean", "tail_excess", "std", "sharpe"]  # what the paper's five columns hold
TITLES = {"variance": "Mean-variance", "cvar": "Mean-CVaR"}
OURS = {"variance": "OTCMV", "cvar": "OTCMC"}
OTHER = "OTCMV, squared"


def run(folder: Path, *flags: str) -> tuple[float, float]:
    """Run the preset. Gives the wall time in seconds, and the peak resident GB of all its processes together."""
    files = ["--prices", SHARED / "market/stocks.csv.gz", "--side", SHARED / "market/side_information.csv"]
    command = [sys.executable, "-m", "otcore", "study", "--preset", "paper", *files, "--out", folder, *flags]
    began, peak = time.perf_counter(), 0
    with psutil.Popen([str(part) for part in command], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            time.sleep(0.2)
    if process.returncode:
        raise SystemExit(process.returncode)
    return time.perf_counter() - began, peak / 1e9


def published() -> dict[tuple[str, float, str], list[float]]:
    """The rows of the paper's two tables of averages, by loss, η and model."""
    source, rows = (SHARED / "paper.tex").read_text(), {}
    for loss, label in (("variance", "tab:mean-variance-50"), ("cvar", "tab:mean-cvar-50")):
        body = source.split(rf"\label{{{label}}}")[1].split(r"\end{tabular}")[0]
        for eta, block in re.findall(r"\\multirow\{6\}\{\*\}\{(\d)\}((?:.*\n){6})", body):
            for line in block.splitlines():
                _, model, figures = line.split("%")[0].split("&", 2)
                rows[loss, float(eta), model.strip()] = [float(x) for x in re.findall(r"-?\d+\.\d+", figures)]
    return rows


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (head, ["---"] * len(head), *rows):
        print(f"| {' | '.join(map(str, row))} |")


def beside(ours: float, paper: float | None) -> str:
    return f"{ours:z.3f}" + ("" if paper is None else f" ({paper:.3f})")


def averages(study: Study, other: Study) -> None:
    paper = published()
    summary = pd.concat([study.summary, other.summary.assign(model=OTHER)])
    for loss, title in TITLES.items():
        part = summary[summary["loss"] == loss].sort_values("eta", kind="stable")
        cells = {
            (row["eta"], row["model"]): [
                *map(beside, row[PRINTED], paper.get((loss, row["eta"], row["model"]), [None] * 5)),
                f"{row['cvar']:.3f}",
            ]
            for _, row in part.iterrows()
        }
        models = list(part["model"].unique())
        losses = ([f"{eta:g}", *(cells[eta, model][0] for model in models)] for eta in study.settings.etas)
        table(f"{title}: expected loss, ours (the paper's)", ["η", *models], losses)
        head = ["η", "model", "mean", "tail excess", "std", "Sharpe", "true CVaR"]
        rest = ([f"{eta:g}", model, *row[1:]] for (eta, model), row in cells.items())
        table(f"{title}: the other metrics, ours (the paper's)", head, rest)


def comparisons(study: Study, other: Study) -> Iterator[tuple[str, dict[float, pd.DataFrame]]]:
    settings = study.settings
    for name, loss in ((OURS["variance"], "variance"), (OTHER, "variance"), (OURS["cvar"], "cvar")):
        tests = {}
        for eta in settings.etas:
            losses = study.losses(loss, eta)
            if name == OTHER:
                losses[OURS[loss]] = other.losses(loss, eta)[OURS[loss]]
            tests[eta] = paired_tests(losses, OURS[loss], settings.horizon / settings.every)
        yield name, tests


def significance(study: Study, other: Study) -> None:
    def sign(row: pd.Series) -> str:
        side, p = ("+", row["p_plus"]) if row["p_plus"] <= row["p_minus"] else ("−", row["p_minus"])
        return f"{side} **{p:.1g}**" if p < 0.05 else f"{side} {p:.2f}"

    def aware(row: pd.Series) -> str:
        p = f"**{row['p_corrected']:.3f}**" if row["p_corrected"] < 0.05 else f"{row['p_corrected']:.2f}"
        return f"{row['difference']:+.2f} ± {row['high'] - row['difference']:.2f}, {p}"

    counts = []
    for name, tests in comparisons(study, other):
        both = pd.concat(tests)
        head = ["η", *both.index.unique(level=1)]
        titles = {
            "sign test, the lesser one-sided p (+ better, − worse)": sign,
            "baseline's loss less ours ± 95 % margin, and the overlap-aware corrected p": aware,
        }
        for title, cell in titles.items():
            table(f"{name}: {title}", head, ([f"{eta:g}", *rows.apply(cell, axis=1)] for eta, rows in tests.items()))
        signs = [(both[column] < 0.05).sum() for column in ("p_plus", "p_minus")]
        awares = [
            ((both[column] < 0.05) & (side * both["difference"] > 0)).sum()
            for column in ("p_value", "p_corrected")
            for side in (1, -1)
        ]
        pairs = np.reshape([*signs, *awares], (-1, 2))
        counts.append([name, len(both), *(f"{better} / {worse}" for better, worse in pairs)])
    head = ["model", "comparisons", "sign tests", "overlap-aware", "overlap-aware and corrected"]
    table("Significant at 5 %, better / worse", head, counts)


def tuned(study: Study, other: Study) -> None:
    def cell(row: pd.Series) -> str:
        values = row.drop(["loss", "eta", "model", "cost", "expected_loss", "failures", "edge"]).dropna()
        marks = {f"{name} {side}": mark for name in values.index for side, mark in (("lowest", "↓"), ("highest", "↑"))}
        on_edge = {key.split()[0]: marks[key] for key in row["edge"].split(", ") if key}
        return ", ".join(f"{name} {x:g}{on_edge.get(name, '')}" for name, x in values.items() if name != "gamma")

    rows = pd.concat([study.tuned, other.tuned.assign(model=OTHER)], ignore_index=True)
    rows["cell"] = rows.apply(cell, axis=1)
    by_model = rows[rows["cell"] != ""].groupby("model", sort=False)["cell"]
    head = ["model", *(f"η = {eta:g}" for eta in study.settings.etas)]
    table("Tuned parameters (↓ ↑ on the grid's lower or upper edge)", head, ([name, *x] for name, x in by_model))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--every", default="1", metavar="K", help="each K-th day only")
    parser.add_argument("--out", type=Path, metavar="DIR", help="by default a new temporary folder, which is kept")
    options = parser.parse_args()
    out = options.out or Path(tempfile.mkdtemp(prefix="otcore-paper-"))
    resumed = (out / "paper").exists()
    seconds, gigabytes = run(out / "paper", "--every", options.every)
    run(out / "squared", "--every", options.every, "--loss", "variance", "--models", "OTCMV", "--cost", "squared")
    study, other = open_study(out / "paper"), open_study(out / "squared")
    print(f"The studies are in {out}. OTCMV has the distance as its covariate cost, unless marked squared.\n")
    cost = "Resumed, so not timed" if resumed else f"{seconds:.0f} s, peak memory {gigabytes:.2f} GB over all processes"
    print(f"{cost}: {study.solves:,} solves on {len(study.pools)} days, {os.cpu_count()} cores ({platform.machine()}).")
    print("Bandwidths:", ", ".join(f"{name} {x:.4g}" for name, x in (study.bandwidths or {}).items()))
    failures = pd.concat([study.failures, other.failures.assign(model=OTHER)])
    print(f"Failed solves: {len(study.failures)}, and {len(other.failures)} of the {other.solves:,} with the square.")
    if len(failures):
        table("Failures", list(failures.columns), failures.head(20).to_numpy())
    averages(study, other)
    significance(study, other)
    tuned(study, other)


if __name__ == "__main__":
    main()
