"""Fixed weights, expected returns and recent listings, from the command."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from otcore import DataError, Strategy
from otcore.cli import main
from otcore.desk.workspace import Folder
from otcore.market import bundled_market, read_expected_returns


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command beside p.csv, which has two risky assets, bills, and a fund with 80 days of prices."""
    monkeypatch.chdir(tmp_path)
    moves = np.random.default_rng(0).normal(1e-4, [0.01, 0.004, 1e-5, 0.01], (300, 4))
    dates = pd.bdate_range(end="2024-03-15", periods=300, name="date")
    closes = pd.DataFrame(80 * np.exp(moves.cumsum(axis=0)), dates, ["SPY", "AGG", "BIL", "NEW"])
    closes.iloc[:-80, -1] = np.nan
    closes.to_csv("p.csv")

    def command(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return command


def test_fixed_weights_are_solved_ordered_and_compared(run):
    mix = "--prices p.csv --weights SPY=0.6 AGG=0.4"
    assert "FW: SPY = 0.6, AGG = 0.4" in run(f"solve {mix} --model fixed-weights").out
    assert "instead of 60 %" in run(f"solve {mix} --model fixed-weights --upper 0.5").err
    orders = run(f"orders {mix} --model fixed-weights --cash 100000").out
    assert "SPY" in orders and "AGG" in orders and "BIL" not in orders
    assert "Fixed weights (FW)" in run(f"backtest {mix} --strategy recommended --models FW").out
    assert "Add --model fixed-weights" in run(f"solve {mix}", 1).err
    assert "--weights takes NAME=NUMBER, not '0.6'" in run("solve --model fixed-weights --weights 0.6", 1).err
    assert "needs a mix" in run("solve --model fixed-weights", 1).err


def test_only_a_new_workspace_admits_recent_listings_unasked(run):
    def filled(flags):
        return list(json.loads(run(f"solve --json {flags}").out)["filled"])

    assert filled("--prices p.csv") == [] and filled("--prices p.csv --min-history 63") == ["NEW"]
    assert filled("--prices p.csv --workspace w") == filled("--workspace w --strategy recommended") == ["NEW"]
    Folder("w").change(lambda kept: replace(kept, strategy=Strategy.recommended()))
    assert filled("--workspace w") == filled("--workspace w --strategy recommended") == []


def test_expected_returns_are_typed_or_read_and_a_workspace_keeps_them(run, tmp_path):
    (tmp_path / "views.csv").write_text("Ticker;Expected return\nko;40,5%\nPG;5%")
    result = run("solve --json --strategy recommended --eta 5 --expected-returns views.csv PG=3")
    expected = Strategy.recommended(eta=5, expected_returns={"KO": 40.5, "PG": 3}).decide(bundled_market())
    assert json.loads(result.out)["weights"] == pytest.approx(expected.weights.to_dict()) and "AAPL" in result.err
    assert "If you meant 6 %" in run("solve --prices p.csv --workspace w --expected-returns SPY=0.06").err
    assert Folder("w").read().strategy.expected_returns == {"SPY": 0.06}
    run("solve --workspace w --save-strategy --expected-returns")
    assert Folder("w").read().strategy.expected_returns is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A,6\nB,0.2", {"A": 6, "B": 0.2}),
        ("Ticker,mu\nA,0.06\nB,-0.1\nC,", {"A": 6, "B": -10}),
        ("Ticker,Return (%)\nA,0.3\nB,0.2", {"A": 0.3, "B": 0.2}),
        ("Ticker,View\nA,0.3%\nB,7", {"A": 0.3, "B": 7}),
        ("Ticker,Past return,Expected volatility,Expected return\nA,1,2,3\nB,4,5,6", {"A": 3, "B": 6}),
    ],
)
def test_a_file_of_expected_returns_is_read_in_percent(text, expected):
    assert read_expected_returns(text.encode(), "ABC").to_dict() == expected


@pytest.mark.parametrize("text", ["Ticker,x,y\nA,1,2", "Ticker,Sector\nA,Energy", "Ticker,Return\nA,1\nA,2"])
def test_an_unclear_file_of_expected_returns_is_refused(text):
    with pytest.raises(DataError, match=r"column|more than one row"):
        read_expected_returns(text.encode(), "ABC")


def test_an_allocator_is_told_of_cash_and_of_the_benchmark_and_has_a_flag_for_each(run):
    start = "solve --prices p.csv --strategy recommended --json"
    assert "the cash asset" in run(start).err
    start += " --cash-asset BIL --benchmark SPY=0.6 AGG=0.4"
    assert "comparison only" in run(start).err
    free, limited = (json.loads(run(f"{start} --no-track-benchmark {x}").out)["weights"] for x in ("", "--beta 1 2"))
    assert free["BIL"] == 0 and free["SPY"] < 0.3 and limited["SPY"] == pytest.approx(0.6, abs=1e-4)
    assert "--beta-index" in run("solve --beta 0 1", 1).err
