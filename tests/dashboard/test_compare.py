import re

import numpy as np
import pandas as pd
import pytest

from otcore import DataError, Empirical, EqualWeight, InfeasibleError, MeanVariance, OptimalTransport, Strategy
from otcore._paths import APP_ROOT
from otcore.evaluation.compare import Comparison, compare
from otcore.market import Market
from otcore.models import MODELS
from otcore.plots.compare import cumulative_figure, weights_figure
from pages.compare import weight_bars
from tests.dashboard.tables import read


def table(app):
    return next(element.proto.body for element in app.get("html") if 'class="figures"' in element.proto.body)


def words(app):
    return " ".join(element.value for element in (*app.markdown, *app.info, *app.warning)).replace("\\", "")


def test_the_comparison_against_plain_numpy(make_market):
    market = make_market(names=["<b>", "B", "C", "D"])
    date = market.dates[200]
    sample, future = market.sample(date, 100), market.future(date, 30)
    result = compare(sample, [OptimalTransport(0, 0, 0.5), EqualWeight(), Empirical()], MeanVariance(2), future)
    returns = future.to_numpy().mean(axis=1)
    assert list(result.solutions) == ["EW", "MV"]
    assert isinstance(result.failures["OTCMV"], InfeasibleError)
    assert result.metrics.loc["EW", "expected_loss"] == pytest.approx(returns.var() - 2 * returns.mean())
    assert result.cumulative["EW"].iloc[-1] == pytest.approx(100 * (np.prod(1 + returns / 100) - 1))
    assert result.concentration.loc["EW"].tolist() == pytest.approx([4, 0.25, 4])
    assert cumulative_figure(result, date).data[0].y[0] == 0
    assert "&lt;b&gt;" in weights_figure(result).layout.yaxis.ticktext
    named = Comparison.of({"<i>": result.solutions["EW"]}, MeanVariance(2), future, 252)
    assert weights_figure(named).layout.xaxis.ticktext == ("<b>&lt;i&gt;</b>",)
    line = cumulative_figure(named, date).data[0]
    assert (line.name, line.line.dash) == ("&lt;i&gt;", "dot")
    cut = weights_figure(result, most=1)
    assert (cut.layout.yaxis.ticktext[-1], cut.data[-1].text[0]) == ("3 more", "<i>75.0</i>")
    with pytest.raises(DataError, match="twice"):
        compare(sample, [Empirical(), Empirical()], MeanVariance(2), future)


@pytest.mark.parametrize(
    ("loss", "labels"),
    [("variance", "OTCMV EW MV DRMV CMV DRCMV IV LW EWMA"), ("cvar", "OTCMC EW MC DRMC CMC DRCMC IV LW EWMA")],
)
def test_all_nine_models_are_listed(open_app, loss, labels):
    html = table(open_app("compare", loss=loss))
    assert all(f"<small>{label}</small>" in html for label in labels.split())
    assert "no answer" not in html


def test_the_baselines_show_when_the_point_has_no_answer(open_app):
    app = open_app("compare", rho=0.5)
    assert "Infeasible" in words(app)
    assert (table(app).count("no answer"), table(app).count("<td")) == (1, 1 + 8 * 10)


def test_a_baseline_with_no_answer_is_explained(open_app):
    assert "(CMV) has no answer" in words(open_app("compare", c_gamma=0))


def test_the_last_date_gives_todays_portfolio(open_app):
    app = open_app("compare").button(key="w_latest").click().run()
    assert "Today's portfolio" in words(app)
    assert "Effective assets" in table(app)
    assert "Sharpe" not in table(app)
    assert "Sharpe" in table(app.button(key="compare_back").click().run())


def test_a_short_block_and_an_override_are_labelled(open_app, make_market):
    market = make_market()
    app = open_app("compare", market=market, date=market.dates[-2].date(), horizon=20, x0="fear:30")
    assert "after 1 of the 20 days" in words(app)
    assert "x₀ is overridden (fear)" in words(app)
    assert "nan" not in table(app)


def test_an_asset_without_history_is_named(open_app, make_market):
    market = make_market()
    returns = market.returns.copy()
    returns.iloc[:150, 2] = np.nan
    assert "A2 (lacks" in words(open_app("compare", market=Market(returns, market.covariates)))


def test_a_bounded_support_gives_an_uninformative_point_a_labelled_portfolio(open_app, make_market):
    app = open_app("compare", market=make_market(60), eps=0, gamma=0, rho=1, rho_unit="absolute")
    assert "no answer" in table(app)
    next(button for button in app.button if "bounded support" in button.label).click().run()
    assert "This portfolio ignores the data" in words(app)
    assert "ignores the data" in table(app)


def test_the_pages_name_no_baseline_so_a_new_one_needs_no_edit_there():
    sources = " ".join(path.read_text(encoding="utf-8") for path in (APP_ROOT / "pages").glob("*/*.py"))
    named = {kind.__name__ for kind in MODELS.values() if re.search(rf"\b{kind.__name__}\b[(,)]", sources)}
    assert named == {"OptimalTransport", "EqualWeight"}  # the second tells whether constraints can be met


@pytest.mark.parametrize("seed", range(5))
def test_no_panel_of_the_weights_hides_a_larger_weight_than_it_shows(seed):
    weights = pd.DataFrame(np.random.default_rng(seed).dirichlet(np.full(40, 0.3), 3).T, columns=["OTCMV", "MV", "LW"])
    figure = weights_figure(Comparison({}, {}, weights, pd.DataFrame(), pd.DataFrame()), most=12)
    for bars, rest, (_, column) in zip(figure.data, figure.data[-1].text, (100 * weights).items(), strict=False):
        shown = sorted(x for x in bars.x if x)
        assert shown == pytest.approx(column.nlargest(len(shown)).sort_values().tolist())
        assert float(rest[3:-4]) == pytest.approx(100 - sum(shown), abs=0.051)


def test_the_bars_add_up_with_shorts_and_keep_names_as_text():
    weights = pd.DataFrame({"OTCMV": [90, -30, 5, 35], "MV": [10, 20, 60, 10]}, ["<b>", "B", "C", "D"])
    assert read(weight_bars.html(weights, most=2)).to_dict("index") == {
        "&lt;b&gt;": {"OTCMV": "90.0", "MV": "·"},
        "C": {"OTCMV": "·", "MV": "60.0"},
        "2 others": {"OTCMV": "10.0", "MV": "40.0"},
    }
    assert read(weight_bars.html(weights, most=4)).loc["B"].tolist() == ["−30.0", "20.0"]


def test_recommended_is_one_click_and_says_what_it_sets_aside(open_app):
    app = open_app("compare", loss="cvar", eta=5)
    app.segmented_control(key="w_preset").set_value("Recommended").run()
    view = app.session_state["view"]
    assert view.strategies["OTCMV"] == Strategy.recommended()
    expected = Strategy.recommended().decide(view.market, view.date).weights
    pd.testing.assert_series_equal(view.answer().weights, expected, atol=1e-5)
    assert "ignores estimated mean returns: it minimises risk alone (η = 0), but is evaluated with η = 5" in words(app)
    returns = view.future @ expected
    assert f">{returns.var(ddof=0) - 5 * returns.mean():.3f}<".replace("-", "−") in table(app)
    assert view.strategies["MV"] == Strategy(Empirical(), MeanVariance(5))
    assert app.toggle(key="w_weigh_alike").set_value(True).run().session_state["view"].strategies["MV"].half_life

    assert app.segmented_control(key="w_preset").value == "Recommended"
    assert app.select_slider(key="w_eps").set_value(0.5).run().segmented_control(key="w_preset").value is None
    app.segmented_control(key="w_preset").set_value("Paper").run()
    assert "ignores estimated mean" not in words(app)
    assert app.session_state["view"].strategy.varied(model=Empirical()) == view.strategies["MV"].varied(cost="distance")
