"""Today's solver against release 47fb94c and against skfolio: `python -m benchmarks.release ../shared/market`.

Each contender runs in a process of its own, on one thread, and they take turns case by case.
"""

import os
import pickle
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import astuple, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks._timing import LOSSES, command, compared, load, pools, print_head, print_row, transport
from benchmarks._worker import Case
from otcore import Conditional, Empirical, Loss, Model, Robust, RobustConditional, Sample

CHECKOUT, RELEASE = Path(__file__).resolve().parents[1], "47fb94c"
RANGE = list(product((0.1, 0.5, 0.75), (0.1, 0.3, 1, 3, 10)))  # ε, and the Move in percent
Worker = Callable[[Case], tuple[float, float]]  # gives milliseconds and the value


def environment(tree: Path | None) -> dict[str, str]:
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
    return os.environ | threads | {"PYTHONPATH": str(tree or "")}


@contextmanager
def released() -> Iterator[Path]:
    """The release, unpacked from this checkout's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


@contextmanager
def worker(python: str | Path, tree: Path | None, library: str = "otcore") -> Iterator[Worker]:
    arguments = [str(python), "-P", str(Path(__file__).with_name("_worker.py")), library]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment(tree)) as process:

        def timed(case: Case | None) -> Any:
            assert process.stdin and process.stdout
            pickle.dump(case, process.stdin)
            process.stdin.flush()
            return case and pickle.load(process.stdout)

        yield timed
        timed(None)


def case_of(sample: Sample, model: Model, loss: Loss, mandate: bool = False, start: Model | None = None) -> Case:
    def spec(choice: Any) -> tuple[Any, ...]:
        return type(choice).__name__, *astuple(choice)

    size = len(sample.assets)
    rules = {"upper": 0.1, "holdings": np.full(size, 1 / size), "turnover": 0.3, "trading_cost": 0.1}
    return {
        "sample": (sample.covariates.to_numpy(), sample.returns.to_numpy(), sample.x0.to_numpy()),
        "model": spec(model),
        "loss": spec(loss),
        "rules": rules | {"holding_periods": 21} if mandate else None,
        "start": start and spec(start),
    }


def cases_of(sample: Sample, loss: Loss) -> dict[str, list[Case]]:
    tenth, calm = sample.cost_quantile(0.1), replace(loss, eta=0.0)
    return {
        "the range": [case_of(sample, transport(sample, 1, *setting), loss) for setting in RANGE],
        "with the mandate": [case_of(sample, transport(sample, 1, *setting), loss, True) for setting in RANGE[::2]],
        "the paper's setting": [case_of(sample, transport(sample), loss)],
        "a step of a sweep": [case_of(sample, transport(sample, 1.13), loss, start=transport(sample))],
        "η = 0, ε = 0.9, `Move(0.25)`": [case_of(sample, transport(sample, 1, 0.9, 0.25), calm)],
        "MV, MC": [case_of(sample, Empirical(), loss)],
        "DRMV, DRMC": [case_of(sample, Robust(0.1), loss)],
        "CMV, CMC": [case_of(sample, Conditional(tenth), loss)],
        "DRCMV, DRCMC": [case_of(sample, RobustConditional(tenth, tenth), loss)],
    }


def race(cases: list[Case], *workers: Worker) -> np.ndarray:
    """Shape (cases, workers, 2): the least milliseconds of five tries, or of one where it is long, and the value."""
    results = []
    for case in cases:
        tries = [[each(case) for each in workers]]
        tries += [[each(case) for each in workers] for _ in range(4 * (tries[0][0][0] < 30))]
        results.append(np.min(tries, axis=0))
    return np.array(results)


def against_release(samples: dict[int, list[Sample]], old: Worker, new: Worker) -> None:
    columns = list(product(samples, LOSSES))
    print_head("ms a solve: release → today", *(f"{size} assets, {loss.letters}" for size, loss in columns))
    tables = [[cases_of(sample, loss) for sample in samples[size]] for size, loss in columns]
    every, names = [], []
    for name in tables[0][0]:
        row = [race([case for each in table for case in each[name]], old, new) for table in tables]
        print_row([name, *(compared(*results[:, :, 0].mean(axis=0)) for results in row)])
        every += row
        names += [
            f"{name}; {size} assets, {loss.letters}"
            for (size, loss), results in zip(columns, row, strict=True)
            for _ in results
        ]
    times, values = np.concatenate(every).T
    apart = np.abs(values[0] - values[1]) / (1 + np.abs(values[0]))
    print(f"\nOf {len(apart)} cases, these gain least:")
    for at in (times[0] / times[1]).argsort()[:3]:
        print(f"- {names[at]}: {compared(*times[:, at])}")
    print(f"The values differ by at most {np.nanmax(apart):.0e}·(1 + |value|).")
    print("No answer in {} cases of the release and {} of today.".format(*np.isnan(values).sum(axis=1)))


def against_skfolio(samples: dict[int, list[Sample]], theirs: Worker, ours: Worker) -> None:
    columns = [(size, replace(loss, eta=0.0)) for size, loss in product(samples, LOSSES)]
    print_head("ms a fit: skfolio → otcore", *(f"{size} assets, {loss.letters}" for size, loss in columns))
    models: dict[str, Callable[[Sample], Model]] = {
        "the same problem": lambda _: Empirical(),
        "ours at ε = 0.9, `Move(0.25)`": lambda sample: transport(sample, 1, 0.9, 0.25),
    }
    for (name, model), mandate in product(models.items(), (False, True)):
        row = (
            race([case_of(x, model(x), loss, mandate) for x in samples[size]], theirs, ours) for size, loss in columns
        )
        print_row([name + ", with the mandate" * mandate, *(compared(*each[:, :, 0].mean(axis=0)) for each in row)])


def study_seconds(tree: Path, market: Path | None, every: int) -> float:
    """The CPU time of the paper's study on every so many days, start-up included."""
    files = (
        ["--prices", market / "stocks.csv.gz", "--side", market / "side_information.csv"]
        if market
        else ["--pool-size", 15]
    )
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--preset", "paper", *files, "--every", every, "--workers", 1, "--out", Path(folder) / "study"]
        arguments = [sys.executable, "-P", "-m", "otcore", "study", *map(str, flags)]
        subprocess.run(arguments, env=environment(tree), check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = command(__doc__)
    parser.add_argument("--dates", type=int, default=1, help="how many samples of all assets; thrice as many of 50")
    parser.add_argument("--every", type=int, default=20, help="thin the study to every so many days; 0 leaves it out")
    parser.add_argument("--skfolio", type=Path, help="the python of a venv that has skfolio")
    options = parser.parse_args()
    samples = pools(load(options.market), max(options.dates, 1))
    with ExitStack() as stack:
        release = stack.enter_context(released())
        workers = [stack.enter_context(worker(sys.executable, tree)) for tree in (release, CHECKOUT)]
        if options.skfolio:
            workers.append(stack.enter_context(worker(options.skfolio, None, "skfolio")))
        race([case_of(samples[min(samples)][0], Empirical(), loss) for loss in LOSSES], *workers)  # the imports
        if options.dates:
            against_release(samples, *workers[:2])
        if options.skfolio:
            against_skfolio(samples, workers[2], workers[1])
        if options.every:
            seconds = (study_seconds(tree, options.market, options.every) for tree in (release, CHECKOUT))
            print(f"\nThe paper's study on one day in {options.every}, in CPU seconds: {compared(*seconds)}")


if __name__ == "__main__":
    main()
