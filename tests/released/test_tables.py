"""The headings of the public tables, by which programs index them."""

from otcore import Constraints, Strategy
from otcore.desk import binding_limits, forecast, propose, risk_frontier, tables, track_record
from otcore.market import bundled_market


def test_the_public_tables_keep_their_released_headings():
    strategy = Strategy.recommended(assets=["KO", "PG", "AMD"], constraints=Constraints(upper=0.4))
    proposal = propose(bundled_market("vix"), strategy)
    volatility = {"Volatility (% a year)", "Worst-case volatility (% a year)"}
    cvar = "CVaR (% lost in the worst 5 % of days)"
    assert {*volatility, cvar, f"Worst-case {cvar}"} <= set(tables.risk(forecast(proposal), "day").index)
    assert {*volatility, "Realised volatility (% a year)"} <= set(tables.record(track_record(proposal, blocks=4)))
    assert tables.frontier(risk_frontier(proposal)).loc["Frontier", "Volatility (% a year)"].gt(0).all()
    limits = tables.limits(binding_limits(proposal)).loc[["Upper bound"]]
    assert list(limits)[:3] == ["On", "Limit (%)", "One point more would gain (points of volatility a year)"]
    assert set(limits["Limit (%)"]) == {40}
