"""`otcore study`: tune, test, and write the tables to a folder."""

import argparse
import textwrap
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from otcore import DataError, Empirical, MeanVariance, OptimalTransport, Strategy
from otcore.cli._files import add_file_flags, tell_of
from otcore.cli._inputs import load_market
from otcore.cli._progress import progress_bar
from otcore.cli._strategy import read_strategy
from otcore.evaluation._grid import AXES
from otcore.evaluation.lineup import RECOMMENDED, lineup, tunable
from otcore.evaluation.significance import verdict
from otcore.evaluation.study import Grid, Study, StudySettings, paper_grids, run_study, study_name
from otcore.evaluation.tuning import Candidates
from otcore.losses import LOSSES
from otcore.market import Market
from otcore.models import MODELS
from otcore.sample import COSTS

_BY_LABEL = {model.label(loss(0)): model for model in MODELS.values() for loss in LOSSES.values()}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", help="The study's folder, which --workspace makes optional. Run again to resume it."
    )
    parser.set_defaults(misuse=parser.error)
    add_file_flags(parser)
    period: dict[str, Any] = {"nargs": 2, "metavar": ("FIRST", "LAST")}
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    switch = argparse.BooleanOptionalAction
    note = "By default a study walks forward through the whole history. The other flags override --preset."
    add = parser.add_argument_group("protocol", note).add_argument
    add("--preset", choices=["paper"], help="Follow the protocol of the published paper.")
    add("--tuning", **period, help="Tune the parameters once on these dates, instead of before each block.")
    add("--test", **period, help="Test on these dates only.")
    add(
        "--eta",
        dest="etas",
        type=_numbers,
        metavar="ETA",
        **several,
        help="The weights on the mean return. The default is 5, and the paper has 1 3 5 7 9.",
    )
    add("--loss", dest="losses", choices=list(LOSSES), **several, help="The default is variance. The paper has both.")
    add("--every", type=int, metavar="K", help="Decide on every K-th date. Walking forward, K is at least one block.")
    add("--tau", type=float, help="The tail share of CVaR. The default is 0.05.")
    add("--pool-size", type=int, metavar="M", help="The number of assets drawn on each date. The default is 50.")
    add("--seed", type=int, help="The random seed of those draws. The default is 0.")
    add(
        "--window",
        type=int,
        metavar="N",
        help="The estimation window in periods. The default is 504. Walking forward, it is fitted to the data.",
    )
    add(
        "--horizon",
        type=int,
        metavar="N",
        help="The length of a test block in periods. The default is 60. Walking forward, it is fitted to the data.",
    )
    add("--purge", action=switch, help="Drop tuning blocks that overlap the test (default). The paper keeps them.")
    add("--bandwidths", **period, help="Scale covariates by this period's kernel bandwidths. The paper uses 2017-2020.")
    add("--cost", choices=COSTS, help="The covariate cost. The default is squared. In the paper it varies by model.")
    add(
        "--models",
        choices=[*_BY_LABEL, RECOMMENDED],
        metavar="MODEL",
        **several,
        help="Test only these models, such as EW EWMA Recommended.",
    )
    add("--strategy", dest="files", metavar="FILE", **several, help="Also test these strategy files, without tuning.")
    add("--widen", action=switch, help="Walking forward, extend a grid whose best value is at its edge (default).")
    add("--grid", action="append", metavar="MODEL.NAME=A,B", help="Set the values to try, as in OTCMV.eps=0.1,0.2.")
    add = parser.add_argument_group("running").add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="The number of local processes. The default is one for each core.")
    add("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")


def run(options: argparse.Namespace) -> None:
    if options.out is None and options.workspace is None:
        options.misuse("one of the arguments --out and --workspace is required")
    market = load_market(options)
    settings = settings_of(options, market)
    if options.out is None:
        options.out = options.workspace_run.folder.study(study_name(market, settings))
    with progress_bar("solves", "The finished dates are saved. Run the same command to resume.") as progress:
        running = {"workers": options.workers, "scheduler": options.scheduler}
        study = run_study(market, settings, options.out, progress=progress, **running)
    _report(study, options.out)


def settings_of(options: argparse.Namespace, market: Market) -> StudySettings:
    given = {x.name: value for x in fields(StudySettings) if (value := getattr(options, x.name, None)) is not None}
    if "etas" in given:
        given["etas"] = [eta for several in given["etas"] for eta in several]
    kinds = {_BY_LABEL.get(label) for label in options.models or _BY_LABEL}
    files = {_name(path): read_strategy(path) for path in options.files or ()}
    if len(files) < len(options.files or ()):
        raise DataError(
            "Two files of --strategy have the same name, so the tables could not tell them apart. Rename one."
        )
    if options.workspace_run and options.workspace_run.kept.strategy and not (files or options.preset):
        files = {"Workspace": options.workspace_run.kept.strategy}
    if RECOMMENDED in (options.models or ()) or not (options.models or options.preset or options.tuning):
        files = {RECOMMENDED: Strategy.recommended()} | files
    if options.preset is None and options.tuning is None:
        return _walking(options, market, given, kinds, files)
    grids = list(paper_grids(options.cost or (None if options.preset else "squared")))
    if options.models:
        others = kinds - {grid.model for grid in grids}
        grids = [grid for grid in grids if grid.model in kinds]
        grids += [Grid(kind, cost=options.cost or "squared") for kind in MODELS.values() if kind in others]
    for text in options.grid or ():
        kind, name, values = _axis(text, {grid.model for grid in grids})
        changes: dict[str, Any] = {other: () for other in AXES if _stem(other) == _stem(name)} | {name: values}
        grids = [replace(grid, **changes) if grid.model is kind else grid for grid in grids]
    if not files:
        return (StudySettings.paper if options.preset else StudySettings)(grids=grids, **given)
    if options.preset:
        raise DataError("--preset paper keeps its own models. Give its periods with --tuning and --test instead.")
    shorthand = StudySettings(grids=grids or [Grid(Empirical)], **given)
    models = shorthand.contestants(shorthand.judge(shorthand.losses[0], 0.0)) if grids else {}
    return StudySettings(**_together(files, models, given.pop("window", shorthand.window)), **given)


def _walking(
    options: argparse.Namespace, market: Market, given: dict[str, Any], kinds: set[Any], files: Mapping[str, Strategy]
) -> StudySettings:
    window = given.pop("window", None)
    window = market.usual_window() if window is None else window
    usual = Strategy(OptimalTransport.usual(), MeanVariance(0), window=window, cost=options.cost or "squared")
    centres = {name: each for name, each in lineup(usual).items() if name != RECOMMENDED and type(each.model) in kinds}
    models = tunable(centres)
    for text in options.grid or ():
        kind, name, values = _axis(text, kinds)
        label = kind.label(usual.loss)
        kept = {other: x for other, x in models[label].axes.items() if _stem(other) != _stem(name)}
        models[label] = Candidates.over(centres[label], **kept, **{name: values})
    return StudySettings.walk_forward(market, **_together(files, models, window), **given)


def _together(files: Mapping[str, Strategy], models: Mapping[str, Candidates], window: int) -> dict[str, Any]:
    """The files' strategies decide by their own loss, and the models by the one that judges."""
    if taken := [name for name in files if name in _BY_LABEL]:
        raise DataError(f"A strategy file is called {taken[0]}, which is the name of a model. Rename it.")
    own = {name: each.varied(window=each.window or window) for name, each in files.items()}
    return {"strategies": {**own, **models}, "adapting": list(models)}


def _name(path: str) -> str:
    return RECOMMENDED if path.lower() == "recommended" else Path(path).stem


def _stem(spelling: str) -> str:
    return spelling.split("_")[0]


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers, not {text!r}") from None


def _axis(text: str, kinds: set[Any]) -> tuple[Any, str, list[float]]:
    """The model, the parameter and the values of one --grid. A model's two names mean the same."""
    target, _, values = text.partition("=")
    label, _, name = target.partition(".")
    if _BY_LABEL.get(label) not in kinds - {None} or name not in AXES:
        raise DataError(
            f"--grid {text} must read MODEL.NAME=A,B with a model of this study, and a name among {', '.join(AXES)}."
        )
    try:
        return _BY_LABEL[label], name, sorted(set(_numbers(values)))
    except argparse.ArgumentTypeError as error:
        raise DataError(f"--grid {text}: {error}.") from error


def _report(study: Study, folder: str) -> None:
    summary = study.summary.rename(columns={"expected_loss": "realised_loss"})
    print(summary.to_string(index=False, float_format="{:.3f}".format, formatters={"eta": "{:g}".format}))
    if study.settings.strategies is not None:
        for (loss, eta), part in study.daily.groupby(["loss", "eta"], sort=False):
            leading = [
                name for name in part["model"].unique() if name not in _BY_LABEL or _BY_LABEL[name] is OptimalTransport
            ]
            found = [verdict(study.tests(loss, eta, name), name) for name in leading if part["model"].nunique() > 1]
            lead = f"{LOSSES[loss].title} at eta = {eta:g}, on {part['date'].nunique()} blocks:"
            print(f"\n{textwrap.fill(' '.join([lead, *found]), 110)}" * bool(found))
    elif len(tests := study.significance):
        better, sure = tests["difference"] > 0, tests["p_corrected"] < 0.05
        print(
            f"\nOf {len(tests)} comparisons of optimal transport with a baseline, at the 5 % level:\n"
            f"  sign tests          {(tests['p_plus'] < 0.05).sum()} better, {(tests['p_minus'] < 0.05).sum()} worse\n"
            f"  overlap counted     {(sure & better).sum()} better, {(sure & ~better).sum()} worse"
        )
    print(f"\n{study.solves:,} solves, {len(study.failures):,} failed. The tables are in {folder}.")
    tell_of((), study.warnings)
