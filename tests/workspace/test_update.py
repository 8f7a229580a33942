"""The truth is always the market that one download of the whole history, on the last day, would make."""

import numpy as np
import pandas as pd
import pytest

from otcore import DataError, Strategy
from otcore.desk.workspace import DataSet, Recipe, Workspace
from otcore.market import Market, Table, build_market, read_holdings, read_table


def table(frame, unit="prices", **more):
    return [Table(frame.dropna(how="all"), "file.csv", unit, **more)]


def start(frame, side=None, unit="prices", recipe=None, **more):
    return Workspace(DataSet.build(table(frame, unit), [] if side is None else table(side), recipe), **more)


def assert_same(market, truth):
    for name in ("returns", "covariates", "prices"):
        if getattr(truth, name) is not None:
            pd.testing.assert_frame_equal(getattr(market, name), getattr(truth, name), rtol=1e-9, atol=1e-9)


def said(workspace):
    return " ".join([*workspace.changes.notes, *workspace.changes.warnings])


@pytest.mark.parametrize("rows", [6, 7, 8, 40, 300])
def test_a_split_and_a_dividend_between_the_files_leave_no_trace(closes, rows):
    then = closes[:-5] * [4, 1 / 0.99, 1, 0.1, 1]
    after = start(then).updated(table(closes[-rows:]))
    assert_same(after.data.market, build_market(closes).market)
    assert after.changes.notes == (
        "Added 5 days: the data now ends on 2024-03-15.",
        "Earlier closes were adjusted anew, as after a split or a dividend: D (×10), A (×0.25), B (×0.99).",
    )
    assert after.changes.warnings == ()


@pytest.mark.parametrize("seed", range(3))
def test_weeks_of_updates_come_to_one_whole_download(closes, seed):
    random = np.random.default_rng(seed)

    def downloaded(end, rows):
        return closes[max(end - rows, 0) : end] * (random.choice([1, 1.01, 2, 0.2], 5) if end < 300 else 1)

    workspace = start(downloaded(280, 300))
    for end in (285, 290, 295, 300):
        workspace = workspace.updated(table(downloaded(end, random.choice([6, 9, 100]))))
    assert_same(workspace.data.market, build_market(closes).market)


def test_the_whole_history_gives_the_very_market_of_that_file_and_twice_changes_nothing(closes, side):
    recipe = Recipe(forms={"fear": "change"}, lag={"jobs": 20}, max_age=50)
    after = start(2 * closes[:-5], side[:-5], recipe=recipe).updated(table(closes), table(side))
    assert after.data.market.fingerprint == build_market(closes, side, **recipe.choices()).market.fingerprint
    again = after.updated(table(closes[-3:]), table(side[-3:]))
    assert again.changes is after.changes and again.data.market.fingerprint == after.data.market.fingerprint


@pytest.mark.parametrize(("row", "error"), [(-6, 1.01), (-8, 1.01), (-10, 1.01), (-10, 10)])
def test_a_revised_close_is_taken_and_named_and_is_no_adjustment(closes, row, error):
    then = 2 * closes[:-5]
    then.iloc[row + 5, 1] *= error
    after = start(then).updated(table(closes[-10:]))
    assert_same(after.data.market, build_market(closes).market)
    assert "earlier return" in said(after) and " of B. " in said(after)


def test_a_split_that_the_old_file_had_not_adjusted_for_is_mended(closes):
    then = closes[:-5].copy()
    then.iloc[:-4, 0] *= 2
    assert_same(start(then).updated(table(closes[-10:])).data.market, build_market(closes).market)


def test_rounding_is_no_revision(closes):
    after = start((closes[:-5] / 9.9).round(2)).updated(table((closes / 10).round(2)))
    assert "Revised" not in said(after) and "E (×0.99)" in said(after)


def test_with_no_shared_date_the_next_day_is_taken_with_a_warning_and_a_split_or_a_hole_is_refused(closes):
    workspace = start(closes[:-5])
    after = workspace.updated(table(closes[-5:-4]))
    assert_same(after.data.market, build_market(closes[:-4]).market)
    assert "share no date" in after.changes.warnings[0]
    for factor in (0.5, 0.8, 10):
        with pytest.raises(DataError, match=r"C goes from .* a split cannot be told"):
            workspace.updated(table(closes[-5:] * [1, 1, factor, 1, 1]))
    with pytest.raises(DataError, match="ends on 2024-03-08 and the other starts on 2024-03-15"):
        workspace.updated(table(closes[-1:]))


def test_new_and_vanished_tickers(closes):
    after = start(closes[list("ABCD")][:-5]).updated(table(closes[list("EABC")]))
    assert_same(after.data.market, build_market(closes.assign(D=closes["D"][:-5])).market)
    assert "New assets: E." in said(after) and "no price on 2024-03-15 for D." in said(after)


def test_an_older_file_only_lengthens_the_past(closes):
    after = start(closes[100:]).updated(table(3 * closes[:-20]))
    assert_same(after.data.market, build_market(closes).market)
    assert "Added 100 days before" in said(after) and "ends before" in said(after)


def test_an_unfinished_month_is_replaced(closes):
    months = closes[:60].set_axis(pd.date_range("2019-01-31", periods=60, freq="ME", name="date").as_unit("us"))
    then = months.rename(index={months.index[-1]: months.index[-1] - pd.Timedelta(days=12)})
    then.iloc[-1] *= 1.02
    assert_same(start(2 * then).updated(table(months[-2:])).data.market, build_market(months).market)
    with pytest.raises(DataError, match="not the next month"):
        start(then).updated(table(months[-1:]))


@pytest.mark.parametrize(("unit", "spell"), [("decimal", lambda x: x), ("log-percent", lambda x: 100 * np.log1p(x))])
def test_a_few_returns_have_the_unit_of_the_first_file(closes, unit, spell):
    returns = spell(closes.pct_change()[1:])
    after = start(returns[:-2], unit=unit).updated(table(returns[-2:], "percent"))
    assert_same(after.data.market, build_market(returns, unit=unit).market)


def test_files_that_do_not_belong_are_refused(closes):
    workspace, returns = start(closes[:-5]), closes.pct_change()[1:]
    for frame, unit, cause in [
        (closes.add_prefix("X"), "prices", "none of the workspace's assets"),
        (closes[["A"]], "prices", "lacks 4 of the 5 assets"),
        (closes[::5], "prices", "is weekly, and the workspace daily"),
        (returns, "decimal", "came as prices"),
        (closes.shift(1)[-30:], "prices", "of the new file's returns differ"),
    ]:
        with pytest.raises(DataError, match=cause):
            workspace.updated(table(frame, unit))
    with pytest.raises(DataError, match="returns differ"):
        start(returns[:-5], unit="decimal").updated(table(100 * returns[-10:].clip(-0.009), "percent"))
    adjusted = Workspace(DataSet.build(table(closes[:-5], adjusted=True)))
    with pytest.raises(DataError, match="new closes are unadjusted, and the earlier ones adjusted"):
        adjusted.updated(table(closes[-9:], adjusted=False))
    assert adjusted.updated(table(closes, adjusted=False)).data.market.adjusted is False


def test_delisted_and_the_way_of_reading_hold_for_the_next_file(closes):
    closes.iloc[-2:, 4] = 0
    recipe = Recipe(delisted=True, reading={"date_order": "dmy"})
    after = start(closes[:-5], recipe=recipe).updated(table(closes[-8:]))
    assert_same(after.data.market, build_market(closes, delisted=True).market)
    one_day = b"Date,A,B\n11/03/2024,80.5,71.2"
    assert after.data.recipe.read(one_day).frame.index[0] == pd.Timestamp("2024-03-11")
    with pytest.raises(DataError, match="ambiguous"):
        read_table(one_day)


def test_side_information_that_is_left_behind_revised_or_rebased(closes, side):
    workspace = start(closes[:-3], side[:-3])
    assert "ends before the assets: fear (2024-03-12)." in said(workspace.updated(table(closes)))
    revised = side.copy()
    revised.iloc[-5, 0] += 1
    after = workspace.updated(table(closes), table(revised[-5:]))
    assert_same(after.data.market, build_market(closes, revised).market)
    assert "Revised 1 earlier covariate value of fear" in said(after)
    rebased = workspace.updated(table(closes), table(0.5 * side[["fear"]][-9:]))
    assert_same(rebased.data.market, build_market(closes, side * [0.5, 1]).market)


def test_the_change_in_the_portfolio_and_the_doubt_about_split_shares(closes):
    strategy = Strategy.recommended(window=100)
    held = read_holdings(b"Symbol,Shares\nA,10\nB,5\nCash,100", name="mine.csv")
    after = start(closes[:-5] * [2, 1, 1, 1, 1], strategy=strategy, holdings=held).updated(table(closes[-9:]))
    whole, moves = build_market(closes).market, after.changes.weights.sort_index()
    for column, date in zip(("before", "after"), after.changes.dates, strict=True):
        np.testing.assert_allclose(moves[column], strategy.decide(whole, date).weights, atol=1e-4)
    assert after.changes.dates == ("2024-03-08", "2024-03-15") and moves["change"].abs().sum() > 1e-3
    assert after.holdings.warnings[-1].startswith("A seems to have split") and "mine.csv" in said(after)


def test_a_market_of_unknown_making_can_be_updated(closes, side):
    market = Market.from_prices(closes[:-5], side[["fear"]])
    after = Workspace(DataSet.of(market)).updated(table(closes[-7:]), table(side[["fear"]][-7:]))
    assert_same(after.data.market, Market.from_prices(closes, side[["fear"]]))
