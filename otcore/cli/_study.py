"""`otcore study`: tune, test, and write the tables to a folder."""

import argparse
import sys
from dataclasses import fields, replace
from typing import Any

from tqdm import tqdm

from otcore.cli._files import add_file_flags, load_market
from otcore.errors import DataError
from otcore.evaluation._grid import AXES
from otcore.evaluation.study import Grid, Study, StudySettings, paper_grids, run_study
from otcore.losses import LOSSES
from otcore.models import MODELS
from otcore.sample import COSTS

_BY_LABEL = {model.label(loss(0)): model for model in MODELS.values() for loss in LOSSES.values()}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the study's folder; the same command resumes it")
    add_file_flags(parser)
    period: dict[str, Any] = {"nargs": 2, "metavar": ("FIRST", "LAST")}
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add = parser.add_argument_group("protocol", "Each of these overrides the preset.").add_argument
    add("--preset", choices=["paper"], help="the published protocol; without it, give --tuning and --test")
    add("--tuning", **period, help="the dates on which parameters are chosen")
    add("--test", **period, help="the later dates on which they are judged")
    add("--eta", dest="etas", type=_numbers, metavar="ETA", **several, help="weights on the mean (5; paper 1 3 5 7 9)")
    add("--loss", dest="losses", choices=list(LOSSES), **several, help="(variance; paper both)")
    add("--every", type=int, metavar="K", help="decide on each K-th day only (1)")
    add("--tau", type=float, help="the tail share of CVaR (0.05)")
    add("--pool-size", type=int, metavar="M", help="assets drawn each day (50)")
    add("--seed", type=int, help="of the pools (0)")
    add("--window", type=int, metavar="N", help="past periods in each decision (504)")
    add("--horizon", type=int, metavar="N", help="later periods that judge it (60)")
    add("--purge", action=argparse.BooleanOptionalAction, help="drop tuning blocks that reach the test (on; paper off)")
    add("--bandwidths", **period, help="scale the covariates by this period's kernel bandwidths (paper 2017-2020)")
    add("--cost", choices=COSTS, help="one covariate cost for all models (squared; paper each model's own)")
    add("--models", choices=list(_BY_LABEL), metavar="MODEL", **several, help="such as EW MV OTCMV (all six)")
    add("--grid", action="append", metavar="MODEL.NAME=A,B", help="such as OTCMV.eps=0.1,0.2 or DRMV.rho=0.01,0.05")
    add = parser.add_argument_group("running").add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="local processes (one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def run(options: argparse.Namespace) -> None:
    settings = settings_of(options)
    market = load_market(options)
    bar: tqdm | None = None

    def progress(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:  # starts at the solves of an earlier run, which must not count towards the rate
            bar = tqdm(initial=done, total=total, unit=" solves", mininterval=0.2 if sys.stderr.isatty() else 20)
        bar.update(done - bar.n)

    try:
        study = run_study(
            market, settings, options.out, workers=options.workers, scheduler=options.scheduler, progress=progress
        )
    finally:
        if bar is not None:
            bar.close()
            if bar.n < bar.total:
                print("The finished dates are saved. Run the same command to resume.", file=sys.stderr)
    _report(study, options.out)


def settings_of(options: argparse.Namespace) -> StudySettings:
    given = {x.name: value for x in fields(StudySettings) if (value := getattr(options, x.name, None)) is not None}
    if "etas" in given:
        given["etas"] = [eta for several in given["etas"] for eta in several]
    if options.preset is None and not {"tuning", "test"} <= set(given):
        raise DataError("Give --preset paper, or both periods: --tuning FIRST LAST --test FIRST LAST.")
    grids = list(paper_grids(options.cost or (None if options.preset else "squared")))
    if options.models:
        kinds, published = {_BY_LABEL[label] for label in options.models}, {grid.model for grid in grids}
        others = [Grid(kind, cost=options.cost or "squared") for kind in MODELS.values() if kind in kinds - published]
        grids = [grid for grid in grids if grid.model in kinds] + others
    for text in options.grid or ():
        grids = _edited(grids, text)
    return (StudySettings.paper if options.preset else StudySettings)(grids=grids, **given)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers, not {text!r}") from None


def _edited(grids: list[Grid], text: str) -> list[Grid]:
    """Apply one --grid. A model's two names mean the same, and a form of ρ or γ replaces its other forms."""
    target, _, values = text.partition("=")
    label, _, name = target.partition(".")
    if _BY_LABEL.get(label) not in {grid.model for grid in grids} or name not in AXES:
        raise DataError(
            f"--grid {text} must read MODEL.NAME=A,B with a model of this study, and a name among {', '.join(AXES)}."
        )
    changes: dict[str, Any] = {other: () for other in AXES if other.split("_")[0] == name.split("_")[0]}
    try:
        changes[name] = _numbers(values)
    except argparse.ArgumentTypeError as error:
        raise DataError(f"--grid {text}: {error}.") from error
    return [replace(grid, **changes) if grid.model is _BY_LABEL[label] else grid for grid in grids]


def _report(study: Study, folder: str) -> None:
    print(study.summary.to_string(index=False, float_format="{:.3f}".format, formatters={"eta": "{:g}".format}))
    if len(tests := study.significance):
        better, sure = tests["difference"] > 0, tests["p_corrected"] < 0.05
        print(
            f"\nOf {len(tests)} comparisons of optimal transport with a baseline, at the 5 % level:\n"
            f"  sign tests          {(tests['p_plus'] < 0.05).sum()} better, {(tests['p_minus'] < 0.05).sum()} worse\n"
            f"  overlap counted     {(sure & better).sum()} better, {(sure & ~better).sum()} worse"
        )
    print(f"\n{study.solves:,} solves, {len(study.failures):,} failed. The tables are in {folder}.")
    for warning in study.warnings:
        print(f"warning: {warning}", file=sys.stderr)
