"""The flags that follow from the declarations, and the file that they override."""

import json
from importlib.metadata import version

import pytest

from otcore import Constraints, MeanCVaR, Move, OptimalTransport, Share, Strategy
from otcore.cli import main
from otcore.market import bundled_market


@pytest.fixture
def solved(capsys):
    def solve(*flags):
        assert main(["solve", "--json", *map(str, flags)]) == 0
        out, err = capsys.readouterr()
        return json.loads(out) | {"stderr": err}

    return solve


def test_a_file_runs_and_flags_override_it(solved, tmp_path):
    market, limits = bundled_market(), Constraints(upper=0.3, excluded=["KO"])
    options = {"window": 200, "covariates": ["Drawdown (%)"], "constraints": limits}
    strategy = Strategy(OptimalTransport(Move(0.3), Share(0.1), 0.5), MeanCVaR(2, 0.1), **options)
    (path := tmp_path / "mine.toml").write_text(strategy.to_toml(), encoding="utf-8")
    other = strategy.varied(rho_multiple=2, eta=0, window=100, constraints=Constraints(upper=0.2, excluded=["KO"]))
    for flags, expected in (
        ([], strategy),
        (["--rho-multiple", 2, "--eta", 0, "--window", 100, "--upper", 0.2], other),
    ):
        result = solved("--strategy", path, *flags)
        assert result["weights"] == pytest.approx(expected.decide(market).weights.to_dict())
        assert list(result["x0"]) == ["Drawdown (%)"] and result["window"] == expected.window
    assert solved("--strategy", path, "--model", "robust")["parameters"] == {"rho": 0.09, "eta": 2, "tau": 0.1}


def test_a_baseline_shares_the_default_fiber_and_names_a_flag_that_it_ignores(solved):
    result = solved("--model", "conditional", "--eps", 0.5)
    assert result["parameters"]["gamma"] == solved()["parameters"]["gamma"] and "--eps is ignored" in result["stderr"]


def test_a_multiple_of_zero_is_zero_and_says_so(solved):
    result = solved("--eps", 0.01)
    assert result["parameters"]["rho"] == 0 and "is not robust" in result["stderr"]
    moved = solved("--eps", 0.01, "--rho-move", 2)
    assert moved["parameters"]["rho"] == pytest.approx(0.04) and not moved["stderr"]


def test_the_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out.split() == ["otcore", version("otcore")]
