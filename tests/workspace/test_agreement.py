"""The library, the command and the page give the same orders, and a separate ledger agrees with their compliance."""

import io

import numpy as np
import pandas as pd
import pytest

from otcore import (
    Constraints,
    Empirical,
    EqualWeight,
    Exposure,
    FixedWeights,
    Group,
    LedoitWolf,
    MeanCVaR,
    MeanVariance,
    OptimalTransport,
    OtcoreError,
    Strategy,
)
from otcore.cli import launch, main
from otcore.desk import propose, tables
from otcore.desk.workspace import DataSet, Folder, Workspace
from otcore.market import Table, bundled_market, read_holdings
from tests.dashboard.conftest import open_app  # noqa: F401

CLOSES = bundled_market("vix").prices.iloc[-300:, :9].round(2)
NAMES = list(CLOSES)


def drawn(seed):
    """A strategy with its mandate, and an account of shares, cash and perhaps a position that the data lacks."""
    random = np.random.default_rng(seed)

    def some(count):
        return random.choice(NAMES, count, replace=False).tolist()

    def maybe(**values):
        return values if random.random() < 0.5 else {}

    limits = {"holdings": {}, "upper": {"*": random.uniform(0.2, 0.3), some(1)[0]: 0.4}}
    limits |= maybe(lower=-0.1, gross=random.uniform(1.1, 1.4)) | maybe(excluded=some(1))
    limits |= maybe(groups=[Group("First", some(3), upper=0.25), Group("Second", some(4), 0.3, 0.6)])
    limits |= maybe(sectors={name: "abc"[at % 3] for at, name in enumerate([*NAMES, "PRIVATE"])}, sector_upper=0.42)
    loadings = dict(zip(some(9), random.uniform(0.4, 1.6, 9), strict=True)) | {"*": 1.0}
    limits |= maybe(exposures=[Exposure("beta", loadings, upper=np.mean(list(loadings.values())))])
    limits |= maybe(turnover=random.uniform(1.2, 1.6)) | maybe(trading_cost=0.2, holding_periods=21)
    limits |= maybe(max_positions=7, min_position=0.03) if seed % 3 == 0 else {}
    models = [
        OptimalTransport.usual(),
        Empirical(),
        LedoitWolf(),
        EqualWeight(),
        FixedWeights(dict.fromkeys(some(5), 0.2)),
    ]
    loss = MeanCVaR(1, 0.1) if seed % 4 == 3 else MeanVariance(seed % 2)
    options = maybe(half_life=40) | maybe(window=200) | maybe(assets=some(8))
    strategy = Strategy(models[seed % 5], loss, constraints=Constraints(**limits), **options)
    shares = {name: int(random.uniform(5e3, 2e4) / CLOSES[name].iloc[-1]) for name in some(5)}
    shares |= {"PRIVATE": int(random.uniform(50, 400))} if seed % 2 else {}
    return strategy, pd.Series(shares), round(random.uniform(0, 1e4), 2)


def breaches_by_ledger(limits, shares, cash, orders):
    prices = pd.Series({**CLOSES.iloc[-1], "PRIVATE": 100.0})
    before = (shares * prices).fillna(0)
    worth = before.sum() + cash
    w = (before + (orders.set_index("asset")["shares"] * prices).fillna(0)) / worth
    beyond = {("exclusion", x): abs(w[x]) for x in limits.excluded}
    for x in w.index.difference(limits.excluded):
        beyond["upper bound", x] = w[x] - limits.upper.get(x, limits.upper["*"])
        beyond["lower bound", x] = limits.lower - w[x]
        beyond["minimum position", x] = limits.min_position - abs(w[x]) if abs(w[x]) > 1e-9 else 0
    for group in limits.groups:
        beyond["group upper limit", group.name] = w[list(group.assets)].sum() - group.upper
        beyond["group lower limit", group.name] = (group.lower or -9) - w[list(group.assets)].sum()
    for sector, total in w.groupby(limits.sectors).sum().items() if limits.sectors else ():
        beyond["group upper limit", sector] = total - limits.sector_upper
    for exposure in limits.exposures:
        beyond["exposure upper limit", "beta"] = (
            sum(w[x] * exposure.loadings.get(x, 1) for x in w.index) - exposure.upper
        )
    beyond["turnover limit", "portfolio"] = (w - before / worth).abs().sum() - (limits.turnover or 9)
    beyond["gross limit", "portfolio"] = w.abs().sum() - (limits.gross or 9)
    beyond["position limit", "portfolio"] = (w.abs() > 1e-9).sum() - (limits.max_positions or 99)
    beyond["cash limit", "portfolio"] = (orders["amount"].sum() + orders["cost"].sum() - cash) / worth
    return {key: x for key, x in beyond.items() if x > 2e-7}


def account(shares, cash):
    rows = [f"{name},{count},{100 if name == 'PRIVATE' else CLOSES[name].iloc[-1]}" for name, count in shares.items()]
    return read_holdings("\n".join(["Symbol,Shares,Price", *rows, f"Cash,{cash},1"]).encode())


@pytest.fixture(scope="module")
def data():
    return DataSet.build([Table(CLOSES, "prices.csv", "prices")])


def test_the_compliance_table_agrees_with_a_separate_ledger(data):
    outcomes = []
    for seed in range(36):
        strategy, shares, cash = drawn(seed)
        try:
            orders = propose(data.market, strategy, account(shares, cash)).orders(lot=[1, 1, 50][seed % 3])
        except OtcoreError:
            continue
        expected = breaches_by_ledger(strategy.constraints, shares, cash, orders.table)
        found = orders.breaches.set_index(["constraint", "subject"])["beyond"].to_dict()
        assert found == pytest.approx(expected, abs=1e-9), seed
        assert ("meet every limit" in orders.summary) == orders.compliant == (not expected), seed
        outcomes.append(bool(expected))
    assert min(outcomes.count(True), outcomes.count(False)) >= 5


@pytest.mark.parametrize("seed", range(10))
def test_the_library_the_command_and_the_page_give_the_same_orders(seed, data, open_app, tmp_path, monkeypatch, capsys):  # noqa: F811
    strategy, shares, cash = drawn(seed)
    held = account(shares, cash)
    Folder(tmp_path / "fund").write(Workspace(data, strategy=strategy, holdings=held))
    monkeypatch.setattr(launch, "workspace", tmp_path / "fund")
    status = main(["orders", "--workspace", str(tmp_path / "fund")])
    printed = capsys.readouterr()
    app = open_app("portfolio", **{"portfolio.tab": "Orders"})
    shown = {tuple(frame.value.columns[:2]): frame.value for frame in app.dataframe}
    try:
        orders = propose(data.market, strategy, held).orders()
    except OtcoreError as error:
        assert status != 0 and str(error) in printed.err and ("Side", "Shares") not in shown
        return
    expected = orders.table.set_index("asset")["shares"].to_dict()
    assert pd.read_csv(io.StringIO(printed.out), index_col="asset")["shares"].to_dict() == expected
    assert shown["Side", "Shares"]["Shares"].to_dict() == expected
    assert shown["Applies to", "Limit"].to_numpy().tolist() == tables.compliance(orders).to_numpy().tolist()
    assert orders.summary in printed.err
