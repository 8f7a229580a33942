import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from otcore import (
    ConstraintError,
    Constraints,
    DataError,
    Empirical,
    EqualWeight,
    FixedWeights,
    Group,
    MeanVariance,
    Strategy,
)
from otcore.cli import main
from otcore.desk import _rounding, propose
from otcore.market import Market, build_market, read_holdings, read_table


def equal(**limits):
    return Strategy(EqualWeight(), MeanVariance(0), constraints=Constraints(**limits))


def shares_of(cash, **shares):
    rows = "".join(f"{asset},{float(count)!r}\n" for asset, count in shares.items())
    return read_holdings(f"Symbol,Shares\n{rows}Cash,{cash:.2f}\n".encode(), name="held.csv")


def by_asset(orders):
    return orders.table.set_index("asset")["shares"].to_dict()


@pytest.mark.parametrize("seed", range(42))
def test_orders_never_spend_more_than_there_is(make_market, seed):
    random = np.random.default_rng(seed)
    market = make_market(np.exp(random.uniform(-1, 13 if seed % 5 == 0 else 6, 8)).round(2), days=80, seed=seed)
    price, size = market.prices.iloc[-1], 10 ** random.uniform(2, 8)
    shorts, unpriced = seed % 3 == 0, ["A1"] if seed % 7 == 0 else []
    held = (size * random.dirichlet(np.ones(8)) / price).round(3 if seed % 2 else 0) * (random.random(8) < 0.7)
    held["A0"] += 1
    held["A7"] *= -0.2 * shorts or 1
    held[unpriced] = 0
    cash = round((held * price).sum() * random.choice([0, -0.2, 0.01, 1]) + 2 * (-held * price).clip(lower=0).sum(), 2)
    market = replace(market, prices=market.prices.drop(columns=unpriced))
    rate, lot = random.choice([0, 0.1, 2]), random.choice([0, 1, 1, 100])
    least = random.choice([0, 0, 0.005, 0.05]) * size
    limits = Constraints(
        lower=-0.3 * shorts,
        upper=0.3,
        groups=[Group("first", ["A0", "A1", "A2"], 0.2, 0.35)],
        holdings={},
        trading_cost=rate,
        gross=1.4 if shorts else None,
        total=0 if seed % 12 == 0 else 1,
        turnover=1.5 if seed % 4 == 1 else None,
    )
    strategy, account = Strategy(Empirical(), MeanVariance(3), constraints=limits), shares_of(cash, **held[held != 0])
    try:
        proposal = propose(market, strategy, account)
    except ConstraintError:
        proposal = propose(market, strategy.varied(constraints=replace(limits, turnover=None)), account)
    orders = proposal.orders(lot, least)
    table = pd.read_csv(io.StringIO(orders.to_csv())).set_index("asset")
    traded = table["shares"].reindex(price.index, fill_value=0.0).astype(float)
    left = cash - (traded * price).sum() - rate / 100 * (traded.abs() * price).sum()
    after, slack = held + traded, 1e-12 * proposal.holdings.total + 1e-6
    assert left >= -slack and cash - table["amount"].sum() - table["cost"].sum() >= -slack
    assert orders.cash == pytest.approx(left, abs=0.05)
    assert shorts or after.min() >= 0
    assert (table["amount"].abs() >= least - 1e-6).all() and not traded[unpriced].any()
    assert not lot or ((traded % lot == 0) | (after == 0)).all()
    weights = after * price / proposal.holdings.total
    assert ("upper bound" in set(orders.breaches["constraint"])) == (weights.max() > 0.3 + 2e-7)
    assert ("group upper limit" in set(orders.breaches["constraint"])) == (weights.iloc[:3].sum() > 0.35 + 2e-7)


def test_fractions_reach_the_proposal_and_costs_come_out_of_the_purchases(market):
    orders = propose(market, equal(holdings={}, trading_cost=1), cash=10_100).orders(lot=0)
    assert orders.table["amount"].tolist() == pytest.approx([10_000 / 6] * 6, abs=0.02)
    assert orders.table["cost"].sum() == pytest.approx(100, abs=0.03) and 0 <= orders.cash < 0.1


def test_whole_shares_lie_next_to_the_proposal_and_leave_little_cash(market):
    price, orders = market.prices.iloc[-1], propose(market, equal(), cash=100_000).orders()
    assert ((pd.Series(by_asset(orders)) - 100_000 / 6 / price).abs() < 1).all()
    assert 0 <= orders.cash < price.median()


def test_a_position_is_closed_whole_whatever_the_lot(market):
    orders = propose(market, equal(excluded=["A0"]), shares_of(1e6, A0=137.25)).orders(lot=100)
    assert by_asset(orders)["A0"] == -137.25 and orders.table["asset"][0] == "A0"


def test_mending_a_limit_leaves_no_odd_shares_of_what_is_closed(make_market):
    market = make_market(np.random.default_rng(3).permutation([*range(30, 220, 10), 7000]), days=80, seed=3)
    strategy = Strategy(Empirical(), MeanVariance(1), constraints=Constraints(upper=0.15, holdings={}, turnover=0.4))
    proposal = propose(market, strategy, shares_of(0, **(50_000 / market.prices.iloc[-1]).round()))
    orders = proposal.orders()
    assert orders.breaches.empty and orders.weights[proposal.weights < 1e-7].max() < 1e-9


def test_the_tolerance_on_funds_does_not_grow_with_the_account(market):
    assert propose(market, equal(), cash=1e15).orders().cash >= 0


def test_a_debt_is_repaid_with_its_costs_even_when_nothing_is_bought(make_market):
    limits = equal(excluded=["A0"], holdings={}, trading_cost=1)
    orders = propose(make_market([10, 10]), limits, shares_of(-1000, A0=100, A1=500)).orders()
    assert by_asset(orders) == {"A0": -100, "A1": -2} and orders.cash == pytest.approx(9.8)


def test_a_mandate_above_100_percent_borrows_no_more_than_it_states(market):
    orders = propose(market, equal(total=1.5), cash=100_000).orders()
    assert -50_000 <= orders.cash < -49_000 and any("is borrowed" in note for note in orders.notes)


def test_the_program_mends_a_limit_that_rounding_breaks(make_market, monkeypatch):
    """Selling a whole A0 breaks its sector's floor, which only a purchase beyond the proposal mends."""
    limits = Constraints(upper={"A0": 0.25}, groups=[Group("pair", ["A0", "A1"], lower=0.7)])
    strategy = Strategy(EqualWeight(), MeanVariance(0), constraints=limits)
    proposal = propose(make_market([2000, 10, 10]), strategy, shares_of(0, A0=2, A1=200, A2=400))
    mended = proposal.orders()
    monkeypatch.setattr(_rounding, "_programmed", lambda choices: None)
    rounded = proposal.orders()
    assert mended.breaches.empty and "meet every limit" in mended.summary
    assert (
        rounded.breaches["constraint"].tolist() == ["group lower limit"]
        and "minimum group weight, pair: 65" in rounded.summary
    )


def test_a_holding_with_no_prices_is_kept_and_not_spent(market):
    held = read_holdings(b"Symbol,Quantity,Market Value\nA0,4700,94000\nPRIVATE,10,6000\n", name="held.csv")
    proposal = propose(market, equal(), held)
    orders = proposal.orders()
    assert proposal.weights["PRIVATE"] == pytest.approx(0.06) and "PRIVATE" not in by_asset(orders)
    assert orders.table["amount"].sum() <= 0 and any("PRIVATE" in note for note in proposal.notes)


def test_shares_that_nothing_values_are_kept_and_named(market):
    proposal = propose(market, equal(), shares_of(1000, A0=50, PRIVATE=7))
    assert proposal.holdings.total == pytest.approx(2000)
    assert any("PRIVATE" in note and "kept as it is" in note for note in proposal.notes)


def test_the_unlisted_part_of_an_account_is_not_taken_for_cash(market):
    held = read_holdings(b"Symbol,Shares,Value,Weight\nA0,1000,20000,20%\nA5,500,44000,44%\n", name="top.csv")
    assert propose(market, equal(), held).orders().table["amount"].sum() <= 0


def test_weights_alone_need_a_value_and_then_sell_no_more_than_is_held(market):
    strategy, weights = Strategy(FixedWeights({"A0": 1}), MeanVariance(0)), {"A2": 0.9}
    with pytest.raises(DataError, match="how much the account is worth"):
        propose(market, strategy, weights).orders()
    orders = propose(market, strategy, weights, worth=10_000).orders()
    assert by_asset(orders)["A2"] == -68 and orders.cash >= 0  # of 68.67


@pytest.mark.parametrize("lot", [1, 100])
@pytest.mark.parametrize(
    ("weight", "limits"),
    [
        (0.3, {"excluded": ["A2"]}),
        (6e-7, {"excluded": ["A2"]}),
        (0.3, {"upper": {"A2": 0}}),
        (0.3, {"groups": [Group("banned", ["A1", "A2"], upper=0)]}),
        (-0.3, {"excluded": ["A2"]}),
    ],
)
def test_a_weight_that_the_limits_forbid_is_closed_with_its_fraction_of_a_share(market, weight, limits, lot):
    orders = propose(market, equal(**limits), {"A2": weight}, worth=1e6).orders(lot)
    assert by_asset(orders)["A2"] == pytest.approx(-weight * 1e6 / 131.07) and orders.compliant


def test_a_foreign_share_is_priced_in_the_accounts_currency(market):
    held = read_holdings(b"Symbol,Quantity,Price,Currency,Market Value (CAD)\nA0,1000,20,USD,30000\n")
    orders = propose(market, equal(), held).orders()
    assert orders.table.loc[0, ["asset", "price"]].tolist() == ["A0", 30] and orders.cash >= 0


def test_returns_alone_give_no_orders(market):
    with pytest.raises(DataError, match="Orders need prices"):
        propose(Market(market.returns, market.covariates), equal(), cash=1000).orders()


@pytest.mark.parametrize(
    "held", [{"SAP": 0.5, "BMW": 0.5}, {"SAP": 0.5, "BMW": 0.4, "A0": 0.1}, shares_of(9, X=1, Y=1)]
)
def test_holdings_of_other_data_are_named_as_that(market, held):
    with pytest.raises(DataError, match="belong to other data") as caught:
        propose(market, equal(lower=0.05), held)
    assert "contradict" not in str(caught.value)


def test_a_purchase_from_cash_is_free_of_the_turnover_limit(market):
    proposal = propose(market, equal(holdings={}, turnover=0.1), cash=1000)
    assert (proposal.turnover, proposal.one_way) == pytest.approx((1, 0.5))


def test_trades_that_are_not_todays_are_marked_in_the_file(market):
    assert set(propose(market, equal(), cash=1e5).orders().table["note"]) == {""}
    orders = propose(market, equal(), None, market.dates[-3], x0={"fear": 40}, cash=1e5).orders()
    assert all("Past date" in line and "fear = 40" in line for line in orders.to_csv().splitlines()[1:])
    assert orders.table.set_index("asset")["price"].to_dict() == pytest.approx(market.prices.iloc[-3].to_dict())
    assert any("adjusted closes" in note and "not the latest" in note for note in orders.notes)


def test_the_command_prints_the_librarys_orders(make_market, tmp_path, capsys):
    prices, held = tmp_path / "prices.csv", tmp_path / "held.csv"
    make_market().prices.round(4).rename(columns={"A5": "=A5"}).rename_axis("date").to_csv(prices)
    held.write_text("Symbol,Quantity,Market Value\nA0,4000,80000\nPRIVATE,10,6000\nCash,,14000\n")
    flags = ["orders", "--prices", str(prices), "--holdings", str(held), "--strategy", "recommended", "--upper", "0.2"]
    assert main([*flags, "--trading-cost", "0.1", "--lot", "10"]) == 0
    out, err = capsys.readouterr()

    strategy = Strategy.recommended(
        constraints=Constraints(upper=0.2, holdings={}, trading_cost=0.1, holding_periods=21)
    )
    assert out == propose(build_market([read_table(prices)]).market, strategy, read_holdings(held)).orders(10).to_csv()
    assert out.startswith("date,asset,side,shares,price,amount,") and ",'=A5," in out and "e-" not in out
    assert "PRIVATE" in err and "one-way" in err
    held.write_text("Symbol,Weight\nA0,1\n")
    assert main(flags) == 1 and "--account-value" in capsys.readouterr().err
    assert main([*flags, "--account-value", "1e5", "--min-trade", "9000"]) == 0
    shown = capsys.readouterr()
    assert main([*flags, "--worth", "1e5", "--least-trade", "9000"]) == 0  # the released spellings
    assert capsys.readouterr() == shown
    assert pd.read_csv(io.StringIO(shown.out))["amount"].abs().min() >= 9000
