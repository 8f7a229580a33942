"""What the orders claim about the limits, and what a trade or a shadow price is said to be."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from otcore import Constraints, EqualWeight, Exposure, Group, MeanVariance, Strategy
from otcore.desk import binding_limits, forecast, propose, robustness, tables
from otcore.desk.report import report
from otcore.market import Market, build_market, bundled_market, read_holdings

NAMES = ["AAPL", "JNJ", "KO", "MRK", "MSFT", "PFE", "PG", "XOM"]
BETAS = dict(zip(NAMES, [1.3, 0.7, 0.5, 0.8, 1.2, 0.9, 0.6, 1.1], strict=True))


@pytest.fixture(scope="module")
def closes():
    return bundled_market("vix").prices[NAMES][-700:]


@pytest.fixture(scope="module")
def market(closes) -> Market:
    return build_market(closes).market


def equal(**limits):
    return Strategy(EqualWeight(), MeanVariance(0), constraints=Constraints(**limits))


def row(orders, constraint, subject):
    (found,) = orders.compliance.query("constraint == @constraint and subject == @subject").itertuples()
    return found


def test_a_kept_position_above_the_cap_is_a_breach(market):
    orders = propose(market, equal(upper=0.15), {"KO": 0.8, "PRIVATE": 0.2}, worth=1e6).orders()
    found = row(orders, "upper bound", "PRIVATE")
    assert (found.status, found.value, found.beyond) == ("breached", pytest.approx(0.2), pytest.approx(0.05))
    assert "maximum weight, PRIVATE: 20 % against 15 %" in orders.summary
    assert "every limit" not in orders.summary
    assert (orders.compliant, orders.breaches["subject"].tolist()) == (False, ["PRIVATE"])


def test_a_kept_short_position_breaks_a_long_only_mandate(market):
    orders = propose(market, equal(), {"KO": 0.9, "PRIVATE": -0.1}, worth=1e6).orders()
    assert row(orders, "lower bound", "PRIVATE").status == "breached"


def test_an_excluded_recent_listing_is_sold_and_a_halted_one_is_reported(closes):
    prices = closes.copy()
    prices.iloc[:-40, 0], prices.iloc[-30:, 1] = np.nan, np.nan
    held = read_holdings(b"Symbol,Shares,Price\nAAPL,100,38\nJNJ,50,120\nCash,50000,1")
    orders = propose(build_market(prices).market, equal(excluded=["AAPL", "JNJ"]), held).orders()
    assert orders.table.set_index("asset")["shares"].filter(["AAPL", "JNJ"]).to_dict() == {"AAPL": -100}
    assert [row(orders, "exclusion", name).status for name in ("AAPL", "JNJ")] == ["met", "breached"]


def test_a_misspelt_member_is_named_with_its_match_and_its_limit_is_not_called_met(market):
    proposal = propose(market, equal(groups=[Group("Health", ["JNJ", "MKR", "PFE"], upper=0.2)]), cash=1e6)
    orders = proposal.orders()
    assert "MKR (did you mean MRK?)" in " ".join(proposal.notes)
    assert row(orders, "group upper limit", "Health").status == "not checked"
    assert "every limit" not in orders.summary


def test_groups_from_a_wider_table_and_members_that_were_not_chosen_raise_no_doubt(market):
    sectors = dict.fromkeys([*NAMES[:4], "AAP"], "First") | dict.fromkeys(NAMES[4:], "Second")
    for strategy in (
        equal(groups=Group.from_table(sectors, upper=0.6)),
        equal(groups=[Group("Some", NAMES[:2], upper=0.6)], upper={"AAPL": 0.1}).varied(assets=NAMES[1:]),
    ):
        proposal = propose(market, strategy, cash=1e6)
        assert (proposal.notes, proposal.orders().summary.endswith("meet every limit.")) == ((), True)


def test_a_cap_on_every_sector_takes_the_sectors_of_the_account_and_names_what_it_cannot_reach(market):
    held = read_holdings(b"Symbol,Shares,Sector\nJNJ,900,Health\nMRK,900,Health\nPFE,900,Health\nKO,10,Staples")
    orders = propose(market, equal(sector_upper=0.2), held).orders()
    assert row(orders, "group upper limit", "Health").value == pytest.approx(0.2, abs=1e-3)
    assert "AAPL" in row(orders, "sector limits", "No sector").note
    assert not orders.compliant
    rest = dict(zip(["AAPL", "MSFT", "PG", "XOM"], "ABCD", strict=True))
    assert propose(market, equal(sector_upper=0.2, sectors=rest), held).orders().compliant


def test_the_check_does_not_trust_the_solver(market):
    loose = propose(market, equal(), cash=1e6)
    mandate = Constraints(exposures=[Exposure("beta", BETAS, upper=0.8)], max_positions=5, min_position=0.2)
    table = replace(loose, mandate=mandate).orders().compliance.query("status == 'breached'")
    assert table["constraint"].value_counts().to_dict() == {
        "minimum position": 8,
        "exposure upper limit": 1,
        "position limit": 1,
    }
    assert table.set_index("subject").loc["beta", "value"] == pytest.approx(np.mean(list(BETAS.values())), abs=1e-3)


def test_an_exposure_reaches_the_orders_the_shadow_prices_and_the_report(market):
    beta = Exposure("beta", pd.Series(BETAS)[::-1], lower=0.95)
    proposal = propose(market, Strategy.recommended(constraints=Constraints(exposures=[beta])), cash=1e6)
    orders = proposal.orders()
    assert 0.95 <= orders.weights @ pd.Series(BETAS) + 1e-7 < 0.951
    assert tables.shadow_prices(binding_limits(proposal)).iloc[0, :3].tolist() == ["beta", "0.95", "0.01"]
    assert "Minimum exposure" in report(proposal, rivals={}).html()


@pytest.mark.parametrize("eta", [0, 3])
def test_the_changes_of_a_shadow_price_are_those_of_solving_again(market, eta):
    def decided(cap):
        limits = Constraints(sectors=dict.fromkeys(["KO", "PG"], "Staples"), sector_upper=cap)
        return propose(market, Strategy.recommended(eta=eta, constraints=limits))

    (found,) = binding_limits(decided(0.1)).itertuples()
    before, after = (forecast(decided(cap)).figures.loc["proposed"] for cap in (0.1, 0.11))
    assert found.return_change == pytest.approx(after["mean"] - before["mean"], abs=2e-3)
    assert found.volatility_change == pytest.approx(after["volatility"] - before["volatility"], abs=2e-3)
    assert abs(found.volatility_change) > 0.01


def test_a_trade_that_a_cap_forces_is_required_and_names_its_limit(market):
    limits = Constraints(upper=0.3, groups=[Group("Health", ["JNJ", "MRK"], upper=0.1)])
    held = {"AAPL": 0.4, "JNJ": 0.25, "MRK": 0.05, "MSFT": 0.3}
    found = robustness(propose(market, Strategy.recommended(constraints=limits), held), resamples=2)
    forced = found.table[found.table["required"]]
    assert forced["required_by"].to_dict() == {"JNJ": "at most 10 % in Health", "AAPL": "at most 30 % in each asset"}
    assert set(forced["verdict"]) == {"required"}
    assert found.summary.startswith("Your limits require 2 of")


@pytest.mark.parametrize("seed", range(6))
def test_required_trades_are_those_that_a_linear_program_cannot_avoid(market, seed):
    random = np.random.default_rng(seed)
    held, cap, most = random.dirichlet(np.full(8, 0.6)), random.uniform(0.13, 0.3), random.uniform(0.88, 0.95)
    exposures = [Exposure("beta", BETAS, upper=most)] * (seed % 2)
    strategy = Strategy.recommended(constraints=Constraints(upper=cap, exposures=exposures))
    table = robustness(propose(market, strategy, dict(zip(NAMES, held, strict=True))), resamples=1).table
    rows = {"A_ub": [list(BETAS.values())], "b_ub": [most]} if exposures else {}
    for name, trade in table["trade"].items():
        direction = np.sign(trade) * np.eye(8)[NAMES.index(name)]
        least = linprog(direction, A_eq=np.ones((1, 8)), b_eq=[1], bounds=(0, cap), **rows).fun - direction @ held
        assert table.loc[name, "required"] == (least > 2.5e-5), name
