"""Run a case of accounts/expected.json, and check its right values."""

import contextlib
import io
import json
import re
import shlex
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from otcore.cli import main
from otcore.market import read_holdings

ACCOUNTS = Path(__file__).parent / "accounts"
CASES = json.loads((ACCOUNTS / "expected.json").read_text("utf-8"))


def run(*arguments):
    """The status, the output and the messages of `otcore`, run in the folder of the cases."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with contextlib.chdir(ACCOUNTS), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(list(map(str, arguments)))
    return status, out.buffer.getvalue().decode(), err.getvalue()


def check(name, *flags, message=False):
    """Assert the right values of a case. With `message`, assert its `or_message` instead. Returns the messages."""
    case = CASES[name]
    if case["type"] == "holdings":
        return _holdings(case, read_holdings(ACCOUNTS / case["file"]))
    with tempfile.TemporaryDirectory() as folder:
        status, out, err = run(*(folder if x == "OUT" else x for x in shlex.split(case["command"])[1:]), *flags)
        if message:
            assert re.search(case["or_message"], err), err
        else:
            assert status == 0, err
            _CHECKS[case["type"]](case, out, err, Path(folder))
    return err


def _holdings(case, held):
    for column in ("shares", "values"):
        for asset, amount in case.get(column, {}).items():
            assert getattr(held, column)[asset] == pytest.approx(amount)
    found = {"cash": held.cash, "total": held.total, "positions": len(held.positions)}
    for key in found.keys() & case.keys():
        assert found[key] == pytest.approx(case[key])
    return "\n".join(held.warnings)


def _orders(case, out, err, folder):
    shares = pd.read_csv(io.StringIO(out), index_col="asset")["shares"]
    for asset, count in case.get("orders", {}).items():
        assert shares[asset] == pytest.approx(count, abs=case["tolerance"])
    if "worth" in case:
        worth = re.search(r"worth (\d[\d,]*\.\d\d)", err)[1]
        assert float(worth.replace(",", "")) == pytest.approx(case["worth"], rel=1e-4)


def _solve(case, out, err, folder):
    weights = json.loads(out)["weights"]
    assert sum(weights.get(asset, 0) for asset in case["group"]) <= case["at_most"] + 1e-6


def _backtest(case, out, err, folder):
    if "final_wealth" in case:
        found, right = pd.read_csv(folder / "wealth.csv").iloc[-1, 1], case["final_wealth"]
    else:
        found, right = pd.read_csv(folder / "summary.csv")["sharpe"].iloc[0], case["sharpe"]
    assert found == pytest.approx(right, abs=case["tolerance"])


def _read(case, out, err, folder):
    frame = pd.read_csv(io.StringIO(out), index_col=0)
    assert list(frame) == case.get("columns", list(frame))
    if "last_row" in case:
        assert frame.iloc[-1].tolist() == pytest.approx(case["last_row"])
    for asset, growth in case.get("compounds", {}).items():
        assert (1 + frame[asset]).prod() == pytest.approx(growth, rel=1e-3)
    for asset, growth in case.get("grows", {}).items():
        assert frame[asset].iloc[-1] / frame[asset].iloc[0] == pytest.approx(growth, rel=1e-3)


_CHECKS = {"orders": _orders, "solve": _solve, "backtest": _backtest, "read": _read}
