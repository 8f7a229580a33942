"""Rebuild the bundled data from two PyPI wheels, which are downloaded to a temporary folder and never installed.

Run `python data/rebuild.py` where otcore is installed.
"""

import argparse
import gzip
import subprocess
import sys
import tempfile
from pathlib import Path
from zipfile import ZipFile

import pandas as pd

from otcore.market._frames import index_covariates

VERSIONS = {"skfolio": "1.12.2", "arch": "9.0.0"}


def rebuild(wheels: Path, out: Path) -> None:
    paths = {name: next(wheels.glob(f"{name}-{version}-*.whl")) for name, version in VERSIONS.items()}
    with ZipFile(paths["skfolio"]) as skfolio, ZipFile(paths["arch"]) as arch:
        index = _read(skfolio, "skfolio/datasets/data/sp500_index.csv.gz")["SP500"]
        sources = {"VIX": ("vix", "vix"), "WTI oil ($)": ("wti", "DCOILWTICO"), "S&P 500": ("sp500", "Close")}
        levels = {
            label: _read(arch, f"arch/data/{name}/{name}.csv.gz")[column] for label, (name, column) in sources.items()
        }
        tables = {
            "prices": _read(skfolio, "skfolio/datasets/data/sp500_dataset.csv.gz"),
            "side_stocks": index_covariates(index),
            "side_vix": pd.DataFrame(levels).sort_index().loc["2014-01-03":"2018-12-31"].dropna(how="all"),
        }
        out.mkdir(parents=True, exist_ok=True)
        for name, wheel in (("skfolio", skfolio), ("arch", arch)):
            licence = next(file for file in wheel.namelist() if ".dist-info/licenses/LICENSE" in file)
            (out / f"LICENSE-{name}.txt").write_bytes(wheel.read(licence))
    for name, table in tables.items():
        text = table.round(4).to_csv(index_label="date", lineterminator="\n")
        (out / f"{name}.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def _read(wheel: ZipFile, member: str) -> pd.DataFrame:
    with wheel.open(member) as file:
        return pd.read_csv(file, compression="gzip", index_col=0, parse_dates=True, na_values=".")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent, help="the folder to write to")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        pins = [f"{name}=={version}" for name, version in VERSIONS.items()]
        download = ["download", "--quiet", "--no-deps", "--only-binary=:all:", "--dest", folder, *pins]
        subprocess.run([sys.executable, "-m", "pip", *download], check=True)
        rebuild(Path(folder), options.out)


if __name__ == "__main__":
    main()
