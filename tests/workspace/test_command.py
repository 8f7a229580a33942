import io
import json
import os
import sys
from contextlib import ExitStack

import pandas as pd
import pytest

from otcore.cli import main
from otcore.desk.workspace import Folder
from otcore.market import read_holdings


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, closes, side):
    monkeypatch.chdir(tmp_path)
    (closes[:-5] * [2, 1, 1, 1, 1]).to_csv("first.csv")
    closes[-7:].to_csv("next.csv")
    closes.to_csv("whole.csv")
    side.to_csv("side.csv")
    (tmp_path / "held.csv").write_text("Symbol,Shares\nA,100\nB,200\nCash,5000")

    def command(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return command


def weights(result):
    return pytest.approx(json.loads(result.out)["weights"], abs=1e-6)


def test_a_week_of_solves(run):
    flags = "--side side.csv --change fear --lag jobs=9 --upper 0.3 --window 150 --json"
    first = run(f"solve --workspace w --prices first.csv {flags}")
    assert run("solve --workspace w --json").out.split('"value"')[0] == first.out.split('"value"')[0]
    tried = run("solve --workspace w --upper 0.21 --json")
    assert max(json.loads(tried.out)["weights"].values()) < 0.2101 and "for this run" in tried.err
    after = run("solve --workspace w --prices next.csv --json")
    assert json.loads(run(f"solve --prices whole.csv {flags}").out)["weights"] == weights(after)
    assert "A (×0.5)" in after.err and "From 2024-03-08 to 2024-03-15" in after.err
    assert "has this data already" in run("solve --workspace w --prices next.csv").err
    run("solve --workspace w --upper 0.1 --save-strategy", 1)
    assert Folder("w").read().strategy.constraints.upper == 0.3
    run("solve --workspace w --upper 0.25 --save-strategy")
    assert Folder("w").read().strategy.constraints.upper == 0.25


def test_backtest_and_study_run_from_it(run):
    flags = "--prices whole.csv --strategy recommended --window 200 --turnover 0.3 --holdings held.csv"
    direct = run(f"backtest {flags} --models EW --format csv").out
    assert run(f"backtest --workspace w {flags} --models EW --format csv").out == direct
    assert run("backtest --workspace w --models EW --format csv").out == direct
    assert json.loads(run("solve --workspace w --json").out)["weights"]["B"] > 0.3
    for _ in range(2):
        assert "Workspace" in run("study --workspace w --models EW --horizon 20 --workers 1").out
    [study] = Folder("w").studies()
    assert (study / "summary.csv").is_file()


def test_what_is_refused_changes_nothing(run, tmp_path, closes):
    assert "holds no workspace. Give --prices" in run("solve --workspace typo", 1).err
    assert "is a file" in run("solve --workspace first.csv", 1).err
    assert not (tmp_path / "typo").exists()
    run("solve --workspace w --prices first.csv")
    before = {file.name: file.read_bytes() for file in (tmp_path / "w").iterdir()}
    closes[-5:].to_csv("split.csv")
    assert "a split cannot be told" in run("solve --workspace w --prices split.csv", 1).err
    assert "other data" in run("solve --workspace w --bundled vix", 1).err
    assert "Drop one" in run("dashboard --workspace w --keep-nothing", 1).err
    assert {file.name: file.read_bytes() for file in (tmp_path / "w").iterdir()} == before


def test_solve_and_an_update_treat_the_account_as_orders_do(run, tmp_path):
    (tmp_path / "cash.csv").write_text("Symbol,Shares\nCash,5000")
    (tmp_path / "private.csv").write_text("Symbol,Value\nA,500\nB,400\nPRIVATE,100")
    run("orders --workspace w --prices first.csv --turnover 0.3 --holdings cash.csv")
    assert "of the portfolio moves" in run("solve --workspace w --prices next.csv").err
    run("orders --workspace w --holdings private.csv")
    assert "PRIVATE (10 % of the portfolio)" in run("solve --workspace w").err


def test_solve_lists_a_halted_holding_once(run, closes):
    closes.assign(B=closes["B"][:-30], C=closes["C"][:-30]).to_csv("halted.csv")
    run("orders --workspace w --prices halted.csv --holdings held.csv")
    Folder("w").change(lambda kept: kept.with_holdings(read_holdings(b"Symbol,Value\nA,600\nB,400")))
    rows = [line.split()[:4] for line in run("solve --workspace w --model equal-weight").out.splitlines()[-5:]]
    halted = [["B", "40.00%", "not", "traded"], ["C", "0.00%", "not", "traded"]]
    assert sorted(rows) == [["A", "20.00%"], *halted, ["D", "20.00%"], ["E", "20.00%"]]


def test_a_split_can_be_stated_for_an_asset_that_only_a_record_bought(run, closes):
    closes[:-5].to_csv("first.csv")
    (closes[-7:] / [1, 1, 1, 2.04, 1]).to_csv("next.csv")
    run("orders --workspace w --prices first.csv --model equal-weight --holdings held.csv --record")
    before = Folder("w").read().account.shares["D"]
    assert "The likely answer is --split D=2:1" in run("orders --workspace w --prices next.csv", 1).err
    run("orders --workspace w --split D=2:1")
    assert Folder("w").read().account.shares["D"] == 2 * before


def test_a_failed_first_run_does_not_lose_its_limits_in_silence(run):
    run("orders --workspace w --prices first.csv --upper 0.25", 1)
    assert "no strategy and no limits yet" in run("orders --workspace w --holdings held.csv").err


def test_the_later_of_two_that_start_a_workspace_updates_it(run, monkeypatch, closes):
    write = Folder.write

    def overtaken(folder, workspace):
        monkeypatch.setattr(Folder, "write", write)
        run("solve --workspace w --prices first.csv")
        return write(folder, workspace)

    monkeypatch.setattr(Folder, "write", overtaken)
    assert "Added 5 days" in run("solve --workspace w --prices whole.csv").err


def test_damage_is_named(run, tmp_path):
    run("orders --workspace w --prices first.csv --holdings held.csv")
    held, commit = tmp_path / "w" / "holdings.json", tmp_path / "w" / ".commit"
    held.write_text(held.read_text().replace("100.0", "Infinity"))
    assert "not finite. Restore it from a copy, or delete it" in run("orders --workspace w", 1).err
    commit.mkdir()
    (commit / "removed.json").write_text("[")
    assert "removed.json of w is damaged" in run("orders --workspace w", 1).err
    (tmp_path / "w" / "workspace.json").unlink()
    assert "restore workspace.json" in run("orders --workspace w", 1).err


@pytest.mark.parametrize("line", ["orders --holdings held.csv", "solve", "backtest --models --holdings held.csv"])
@pytest.mark.parametrize("closed", [["stdout"], ["stdout", "stderr"]])
def test_a_run_is_saved_although_nobody_reads_its_output(run, monkeypatch, line, closed):
    with ExitStack() as stack, monkeypatch.context() as patch:
        for name in closed:
            reader, writer = os.pipe()
            os.close(reader)
            patch.setattr(sys, name, stack.enter_context(open(writer, "w", buffering=1, encoding="utf-8")))
        run(f"{line} --workspace w --prices first.csv --upper 0.3 --window 270")
    kept = Folder("w").read()
    assert kept.strategy.constraints.upper == 0.3
    assert line == "solve" or kept.holdings.shares.to_dict() == {"A": 100, "B": 200}


def test_recording_filling_and_withdrawing(run, tmp_path, closes):
    def shares(result):
        return pd.read_csv(io.StringIO(result.out), index_col="asset")["shares"]

    closes[:-5].to_csv("first.csv")
    assert "Give --workspace" in run("orders --prices first.csv --holdings held.csv --record", 1).err
    first = run("orders --workspace w --prices first.csv --model equal-weight --holdings held.csv --record")
    assert "record 1 of the journal" in first.err and "The holdings state no date" in first.err
    second = run("orders --workspace w --prices next.csv --holdings held.csv")
    assert shares(second).abs().sum() < shares(first).abs().sum() / 10
    assert all(x in second.err for x in ("held.csv is not newer than record 1", "as of 2024-03-08", "as filled"))
    [row] = pd.read_csv(io.StringIO(run("journal --workspace w --format csv").out)).itertuples()
    assert (row.date, row.until, row.orders, row.status) == ("2024-03-08", "2024-03-15", 5, "Assumed filled")
    assert f"{row.result:+.2f} %, against {row.untraded:+.2f} %" in run("journal --workspace w").out
    assert "NAME=SHARES" in run("journal --workspace w --fill C", 1).err
    assert all(x in run("journal --workspace w --fill C=0").out for x in ("fills entered", "Compliance", "[model]"))
    assert shares(run("orders --workspace w"))["C"] == pytest.approx(shares(first)["C"], rel=0.1)
    (tmp_path / "fills.csv").write_text(first.out)
    assert shares(run("journal --workspace w --fills fills.csv --format csv")).equals(shares(first).astype(float))
    assert "Withdrawn" in run("journal --workspace w --withdraw 1").out
    assert "these holdings are out of date" in run("orders --workspace w --record").err
    (tmp_path / "new.csv").write_text("Symbol,Shares\nA,100\nB,200\nCash,9000")
    said = run("orders --workspace w --holdings new.csv").err
    assert "C was not filled" in said and "4,000.00 higher than expected, which looks like a deposit" in said
    assert "no record 3" in run("journal --workspace w 3", 1).err
