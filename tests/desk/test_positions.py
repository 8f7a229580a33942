"""The limits on the number and the size of positions, from the strategy to the orders."""

import json

import numpy as np
import pytest

from otcore import Constraints, EqualWeight, MeanVariance, Strategy
from otcore.cli import main
from otcore.desk import TurnoverError, binding_limits, propose, robustness
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.market import bundled_market, read_holdings

PRICES = (20.0, 55.5, 131.07, 7.31, 410.0, 88.0, 33.3, 250.0)


def strategy_with(**limits):
    return Strategy.recommended(window=100, constraints=Constraints(**limits))


def account(cash, **shares):
    rows = "".join(f"{asset},{float(count)!r}\n" for asset, count in shares.items())
    return read_holdings(f"Symbol,Shares\n{rows}Cash,{cash:.2f}\n".encode())


def sizes_after(orders, shares, cash, market):
    """The size of each position, from the share counts alone."""
    price = market.prices.iloc[-1]
    before = price.index.map(lambda asset: shares.get(asset, 0.0)).to_numpy()
    after = before + orders.table.set_index("asset")["shares"].reindex(price.index, fill_value=0.0)
    return (after * price / (before @ price + cash))[after.abs() > 1e-9].abs()


@pytest.mark.parametrize("seed", range(16))
def test_whole_shares_respect_both_limits(make_market, seed):
    random, market = np.random.default_rng(seed), make_market(PRICES, days=120, seed=seed)
    shares = dict(zip(market.assets, (random.uniform(0, 3e4, 8) / PRICES).round(seed % 3), strict=True))
    shares["A7"] *= -0.2 if seed % 2 else 1
    most, least = random.integers(3, 7), random.choice([0.1, 0.14, 0.18])
    limits = {"lower": -0.3 * (seed % 2), "holdings": {}, "trading_cost": random.choice([0, 0.5])}
    proposal = propose(market, strategy_with(max_positions=most, min_position=least, **limits), account(500, **shares))
    orders = proposal.orders(lot=random.choice([0, 1, 5]))
    sizes = sizes_after(orders, shares, 500, market)
    assert len(sizes) <= most
    assert sizes.min() >= least - 2e-7
    assert set(sizes.index) == set(proposal.weights.index[proposal.weights != 0])
    assert orders.compliant and orders.cash >= 0 and orders.distance < 0.05


def test_when_the_minimums_use_up_the_account_one_position_gives_way(make_market):
    market = make_market(PRICES, days=120)
    strategy = Strategy(EqualWeight(), MeanVariance(0), constraints=Constraints(min_position=0.125))
    orders = propose(market, strategy, cash=100_000).orders()
    sizes = sizes_after(orders, {}, 100_000, market)
    assert (len(sizes), orders.compliant) == (7, True)
    assert sizes.min() >= 0.125 - 2e-7


def test_holdings_without_share_counts_are_closed_whole(market):
    held = {"A0": 0.3, "A1": 0.2, "A2": 0.2, "A3": 0.1, "A4": 0.1, "A5": 0.0999995}
    assert propose(market, strategy_with(max_positions=2), held, worth=123_456).orders().compliant


def test_a_position_that_is_too_small_to_sell_uses_up_the_count(market):
    orders = propose(market, strategy_with(max_positions=3), account(50_000, A5=1)).orders(least_trade=500)
    assert (len(orders.table), orders.compliant) == (2, True)
    assert any("use up the position limit" in note for note in orders.notes)


def test_the_shadow_prices_are_those_of_solving_again(market):
    def solved(**limits):
        return propose(market, strategy_with(**limits))

    for limits, looser, kind in (
        ({"max_positions": 3}, {"max_positions": 4}, "position limit"),
        ({"min_position": 0.1}, {"min_position": 0.09}, "minimum position"),
    ):
        row = binding_limits(proposal := solved(**limits)).set_index("constraint").loc[kind]
        assert 0 < row["saving"] == pytest.approx(proposal.solution.value - solved(**looser).solution.value, abs=1e-6)


def test_the_variants_keep_the_limits(market):
    found = robustness(propose(market, strategy_with(max_positions=2)), resamples=3)
    assert ((found.variants != 0).sum(axis=1) <= 2).all()


def test_the_least_turnover_counts_the_positions_that_must_go(market):
    held = {"A0": 0.4, "A1": 0.3, "A2": 0.2, "A3": 0.1}
    with pytest.raises(TurnoverError) as caught:
        propose(market, strategy_with(max_positions=2, holdings=held, turnover=0.2))
    assert caught.value.least == pytest.approx(2 * (0.2 + 0.1))


def test_a_backtest_trades_into_what_the_strategy_decides(market):
    strategy = strategy_with(max_positions=3, min_position=0.2)
    first = (
        run_backtest(market, strategy.loss, BacktestSettings(strategies={"few": strategy}, rebalance=60))
        .weights["few"]
        .iloc[0]
    )
    decided = strategy.decide(market, first.name).weights
    assert first[first != 0].to_dict() == pytest.approx(decided[decided != 0].to_dict())


def test_the_flags_and_the_file_say_the_same(tmp_path, capsys):
    strategy = Strategy.recommended(constraints=Constraints(max_positions=4, min_position=0.2))
    (path := tmp_path / "strategy.toml").write_text(strategy.to_toml())
    expected = strategy.decide(bundled_market())
    for flags in ([str(path)], ["recommended", "--max-positions", "4", "--min-position", "0.2"]):
        assert main(["solve", "--json", "--strategy", *flags]) == 0
        result = json.loads(capsys.readouterr().out)
        assert result["weights"] == pytest.approx(expected.weights.to_dict(), abs=1e-6)
        assert result["proved"] is expected.proved
