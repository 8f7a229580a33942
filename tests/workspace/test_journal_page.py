from dataclasses import replace

import pytest

from otcore import Constraints, EqualWeight, MeanVariance, Strategy
from otcore.cli import launch
from otcore.desk.workspace import DataSet, Workspace
from otcore.market import Table
from tests.workspace.test_pages import click, open_app, shelf, words  # noqa: F401

ORDERS, HELD = {"portfolio.tab": "Orders"}, b"Symbol,Shares\nA,900\nB,500\nCash,30000"


def load(app):
    app.file_uploader(key="portfolio_file").set_value(("held.csv", HELD, "text/csv")).run()
    assert not app.exception
    return app.session_state["holdings"]


def test_a_record_outlasts_the_old_file_and_a_deposit_until_it_is_withdrawn(open_app, shelf, closes):  # noqa: F811
    data = DataSet.build([Table(closes, "closes", "prices")])
    key, folder = shelf.add(Workspace(data, strategy=Strategy(EqualWeight(), MeanVariance(0))))
    app = open_app("portfolio", workspace=key, **ORDERS)
    load(app)
    assert "The holdings state no date" in words(app)
    other = open_app("portfolio", workspace=key, **ORDERS)
    expected = click(app, "portfolio_record").session_state["holdings"]
    assert len(expected.shares) == 5 and "counts the 5 orders of record 1" in words(app)
    assert "not kept" in words(click(other, "portfolio_record")) and len(folder.read().journal) == 1

    assert load(click(app, "portfolio_remove")).shares.equals(expected.shares) and "is not newer than" in words(app)
    app.number_input(key="portfolio_held_cash").set_value(777.0).run()
    assert folder.read().account.cash == 777 and folder.read().account.shares.equals(expected.shares)

    # With a cap that no portfolio meets there are no tabs, and the journal must still be within reach.
    folder.change(lambda kept: replace(kept, strategy=kept.strategy.varied(constraints=Constraints(upper=0.1))))
    held = click(open_app("portfolio", workspace=key), "journal_withdraw").session_state["holdings"]
    assert (held.shares.to_dict(), held.cash) == ({"A": 900, "B": 500}, 30_000) and folder.read().journal[0].withdrawn


@pytest.mark.parametrize("keep_nothing", [False, True])
def test_a_first_purchase_can_be_recorded_before_there_is_a_workspace(open_app, shelf, monkeypatch, keep_nothing):  # noqa: F811
    monkeypatch.setattr(launch, "keep_nothing", keep_nothing)
    app = click(open_app("portfolio", **ORDERS), "portfolio_record")
    assert app.session_state["holdings"].total == pytest.approx(1e6) and app.session_state["holdings"].cash < 1000
    assert "includes the fills that you entered" in words(click(app, "journal_save"))
    assert shelf.path.exists() != keep_nothing
