import json

import pytest

from otcore import ConstraintError, Constraints, EqualWeight, Group, MeanVariance, Strategy
from otcore.cli import main
from otcore.desk import TurnoverError, propose
from otcore.market import read_holdings

EQUAL = Strategy(EqualWeight(), MeanVariance(0))


@pytest.mark.parametrize(
    ("held", "upper", "least", "cause"),
    [
        ({"A0": 0.2, "PRIVATE": 0.0877}, None, 0.713, "spare cash alone takes 71.2 %"),
        ({"A0": 0.6, "A1": 0.7}, None, 0.3, "cash shortfall alone takes 30.0 %"),
        ({"A0": 0.6, "A1": 0.4}, 0.25, 1.0, "sells of 100 %. Raise"),
    ],
)
def test_a_tight_turnover_limit_is_named_with_the_least_that_works(market, held, upper, least, cause):
    def within(turnover):
        limits = Constraints(upper=upper, holdings={}, turnover=turnover, trading_cost=0.1)
        return propose(market, Strategy.recommended(constraints=limits), held)

    with pytest.raises(TurnoverError, match=cause) as caught:
        within(0.1)
    assert caught.value.least == least and within(least).turnover == pytest.approx(least, abs=1e-3)


def test_turnover_is_not_blamed_where_the_other_limits_contradict(market):
    limits = Constraints(upper=0.3, groups=[Group("one", ["A0"], lower=0.5)], holdings={"A1": 0.5}, turnover=0.1)
    with pytest.raises(ConstraintError, match="at least 50 % in one") as caught:
        propose(market, EQUAL.varied(constraints=limits))
    assert "turnover" not in str(caught.value)


def test_holdings_outside_the_chosen_assets_are_not_said_to_lack_data(market):
    proposal = propose(market, EQUAL.varied(assets=["A0", "A1"]), {"A0": 0.5, "A2": 0.2, "A3": 0.2, "PRIVATE": 0.1})
    aside, private = proposal.notes
    assert "40.0 % outside the chosen assets, in A2, A3." in aside and private.startswith("PRIVATE")


def test_the_rest_of_an_account_is_not_also_said_to_be_cash(market):
    held = read_holdings(b"Symbol,Shares,Value,Weight\nA0,1000,20000,20%\nA5,500,44000,44%\n")
    assert "counts as cash" in held.warnings[0]
    assert not any("counts as cash" in note for note in propose(market, EQUAL, held).notes)


def test_a_value_that_is_not_used_is_said_to_be_ignored(market):
    proposal = propose(market, EQUAL, read_holdings(b"Symbol,Shares\nA0,10\n"), worth=5000)
    assert proposal.holdings.total == pytest.approx(200) and "ignored" in proposal.notes[0]


def test_solve_starts_from_cash_as_orders_do(capsys):
    assert main(["solve", "--json"]) == 0
    free = json.loads(capsys.readouterr().out)["weights"]
    assert main(["solve", "--json", "--turnover", "0.3", "--upper", "10"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["weights"] == pytest.approx(free, abs=1e-4)
    assert "free of the turnover limit" in err and "--upper 10 means 1,000 %. For 10 %, give 0.1." in err
