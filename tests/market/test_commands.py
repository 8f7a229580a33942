import json
from pathlib import Path

import pytest

from otcore import MeanCVaR, OptimalTransport, solve
from otcore.cli import main
from otcore.market import Market


@pytest.fixture
def run(capsys):
    def command(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return command


@pytest.fixture
def files(history, tmp_path):
    prices, side = history()
    prices.iloc[:120, 3] = float("nan")
    side = side.rename(columns={"spread": "CL=F"})
    prices.to_csv(tmp_path / "p.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    side.to_excel(tmp_path / "s.xlsx")
    return Market.from_prices(prices, side), ["--prices", tmp_path / "p.csv", "--side", tmp_path / "s.xlsx"]


def test_read_prints_the_table_and_keeps_notes_apart(run, tmp_path):
    (tmp_path / "A.csv").write_text("Date,Open,Close\n04/03/2021,1,2.5\n03/03/2021,1,2.25\n")
    (tmp_path / "b.csv").write_text("Date;=1+1\n2021-03-04;7,5\n")
    status, out, err = run("read", tmp_path / "A.csv")
    assert (status, out) == (1, "") and "ambiguous" in err and "--date-order" in err
    status, out, err = run("read", tmp_path / "A.csv", tmp_path / "b.csv", "--date-order", "dmy")
    assert (status, out) == (0, "date,A,'=1+1\n2021-03-03,2.25,\n2021-03-04,2.5,7.5\n")
    assert "Close was read" in err and "It is read as prices" in err


def test_zeros_at_the_end_need_a_flag(run):
    flags = ["solve", "--prices", Path(__file__).parent / "faults" / "delisted_zero_a.csv", "--window", 12, "--json"]
    status, out, err = run(*flags)
    assert status == 1 and "Use --delisted" in err
    status, out, err = run(*flags, "--delisted")
    assert (status, json.loads(out)["weights"]["DEAD"]) == (0, 0) and "−100 %" in err


def test_solve_gives_the_librarys_weights(run, files):
    market, flags = files
    model = ["--rho", 0.3, "--gamma", 0, "--eps", 0.1, "--loss", "cvar", "--eta", 3, "--cost", "distance"]
    flags += [*model, "--date", "2020-07-05", "--window", 60, "--x0", "CL=F=-1"]
    status, out, err = run("solve", *flags, "--json")
    result = json.loads(out)
    sample = market.sample("2020-07-03", 60, cost="distance", x0={"CL=F": -1})
    expected = solve(sample, OptimalTransport(0.3, 0, 0.1), MeanCVaR(3))
    assert (status, result["version"], result["date"], result["model"]) == (0, 1, "2020-07-03", "OTCMC")
    assert result["weights"] == pytest.approx(expected.weights.to_dict())
    assert result["regime"]["kind"] == "informative" and list(result["unavailable"]) == ["D"]
    assert "Late listings: D" in err
    table = run("solve", *flags)[1]
    assert f"{expected.weights['A']:.2%}" in table and "lacks" in table


@pytest.mark.parametrize(
    ("flags", "kind"), [(["--rho", 0], "infeasible"), (["--rho", 1, "--gamma", 0, "--eps", 0], "uninformative")]
)
def test_solve_with_no_answer_prints_the_regime_and_no_weights(run, flags, kind):
    status, out, _ = run("solve", "--format", "json", *flags)
    assert (status, json.loads(out)["regime"]["kind"], json.loads(out)["weights"]) == (1, kind, None)


def test_the_data_flags(run, files):
    market, flags = files

    def x0(*more):
        return json.loads(run("solve", "--json", *more)[1])["x0"]

    fear, oil = market.covariates["fear"], market.covariates["CL=F"]
    assert x0(*flags, "--lag", 1, "CL=F=2") == {"fear": fear.iloc[-2], "CL=F": oil.iloc[-3]}
    assert x0(*flags, "--covariates", "fear", "--change", "fear") == {"fear change": fear.diff().iloc[-1]}
    assert "Drawdown (%)" in x0(*flags[:2])
    assert list(x0(*flags[2:])) == ["fear", "CL=F"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--prices", "missing.csv"], "missing.csv: It cannot be opened"),
        (["--unit", "percent"], "applies to your own files"),
        (["--model", "robust", "--rho-multiple", 2], "Give --rho"),
        (["--strategy", "missing.toml"], "--strategy missing.toml: No such file"),
        (["--x0", "a=b"], "--x0 takes numbers"),
        (["--upper", 0.01], "contradict"),
    ],
)
def test_solve_names_what_is_wrong(run, flags, message):
    status, out, err = run("solve", *flags)
    assert (status, out) == (1, "") and message in err
