from itertools import product

import numpy as np
import pytest

from otcore import OptimalTransport, RegimeKind, classify
from otcore.evaluation.frontier import frontier_over_dates
from otcore.market import Market
from otcore.plots.days import distance_figure, space_figure
from otcore.plots.regimes import eps_plane, gamma_plane, plane_parts
from tests.dashboard.tables import tiles

NO_ANSWER = [
    ("infeasible", {"rho": 0.5}),
    ("infeasible", {"rho": 0, "rho_unit": "absolute"}),
    ("infeasible", {"rho": 0, "gamma": 0, "eps": 0}),
    ("uninformative", {"rho": 1, "rho_unit": "absolute", "gamma": 0, "eps": 0}),
    ("uninformative", {"rho": 50, "rho_unit": "absolute", "gamma": 0.3, "eps": 0}),
]


@pytest.mark.parametrize(("kind", "point"), NO_ANSWER)
def test_each_remedy_leads_to_an_answer(open_app, make_market, kind, point):
    market = make_market(60)
    app = open_app(market=market, **point)
    assert any(f"**{kind.capitalize()}.**" in text.value for text in app.markdown)
    keys = [button.key for button in app.main.button if button.label.startswith(("Raise", "Lower"))]
    assert keys
    for key in keys:
        mended = open_app(market=market, **point).button(key=key).click().run()
        assert mended.session_state["view"].regime.kind is RegimeKind.INFORMATIVE


@pytest.mark.parametrize(("cost", "half_life"), [("squared", None), ("distance", None), ("squared", 9)])
@pytest.mark.parametrize(("gamma", "is_share"), [(0, True), (0.1, True), (0.4, False)])
def test_the_frontier_over_dates_is_that_of_each_sample(make_market, cost, half_life, gamma, is_share):
    whole = make_market(90)
    market = Market(whole.returns, whole.covariates.mask(np.arange(180).reshape(90, 2) % 37 == 0))
    table = frontier_over_dates(
        market, gamma, 0.23, 40, gamma_is_share=is_share, cost=cost, every=7, half_life=half_life
    )
    assert table.index[-1] == market.dates[-1]
    for date, row in table.iterrows():
        sample = market.sample(date, 40, cost=cost).changed(half_life=half_life)
        regime = classify(sample, 0, sample.cost_quantile(gamma) if is_share else gamma, 0.23)
        assert row.tolist() == pytest.approx([regime.rho_min, regime.rho_max])


def test_share_within_inverts_the_quantile(make_market):
    market = make_market()
    sample = market.sample(market.dates[-1], 100)
    for share in (0, 0.013, 0.5, 1):
        assert sample.share_within(sample.cost_quantile(share)) == pytest.approx(share)


def shading_at(figure, x, y):
    """The regimes whose solid shading covers a point, by counting the crossings of a ray."""
    found = []
    for trace in figure.data:
        if getattr(trace, "fill", None) == "toself" and not trace.fillpattern.shape:
            x0, y0 = np.array(trace.x), np.array(trace.y)
            x1, y1 = np.roll(x0, 1), np.roll(y0, 1)
            spans = (x0 > x) != (x1 > x)
            heights = y0[spans] + (x - x0[spans]) * (y1 - y0)[spans] / (x1 - x0)[spans]
            found += [trace.name] * (int((heights > y).sum()) % 2)
    return found


def test_the_point_lies_in_the_shading_of_its_regime(make_market):
    market, random, seen = make_market(), np.random.default_rng(1), set()
    sample = market.sample(market.dates[-1], 200)
    for _ in range(150):
        rho = random.choice([0, 1, 1, 1]) * 10 ** random.uniform(-4, 1)
        gamma = sample.cost_quantile(random.choice([0, 1, 1]) * random.uniform(0.01, 0.9))
        model = OptimalTransport(rho, gamma, random.choice([0, 1]) * random.uniform(0.01, 0.9))
        seen.add(kind := classify(sample, model.rho, model.gamma, model.eps).kind)
        for figure in (eps_plane(sample, model), gamma_plane(sample, model)):
            point = next(figure.select_traces({"name": "Your point"}))
            assert shading_at(figure, point.x[0] + 1e-9, point.y[0]) == [kind], model
    assert seen == set(RegimeKind)


@pytest.mark.parametrize(("plane", "draw"), [("eps", eps_plane), ("gamma", gamma_plane)])
def test_a_plane_is_reused_only_where_nothing_but_its_point_differs(make_market, plane, draw):
    market, drawn = make_market(), {}
    sample = market.sample(market.dates[-1], 200)
    for rho, share, eps in product([0, 0.1, 500], [0, 0.1, 0.6], [0, 0.2, 0.7]):
        model = OptimalTransport(rho, sample.cost_quantile(share), eps)
        figure, (key, place) = draw(sample, model), plane_parts(sample, model, plane)
        point = next(figure.select_traces({"uid": "marker"}))
        assert place == [*point.x, *point.y]
        point.update(x=[], y=[])
        assert drawn.setdefault(key, figure.to_json()) == figure.to_json()
    assert len(drawn) < 27


def test_the_uninformative_region_stays_in_sight_while_eps_is_positive(make_market):
    market = make_market()
    sample, model = market.sample(market.dates[-1], 200), OptimalTransport(0.1, 0.5, 0.2)
    for figure in (eps_plane(sample, model), gamma_plane(sample, model)):
        assert "uninformative" in [trace.name for trace in figure.data]


def test_the_days_are_drawn_in_their_own_units_and_groups(make_market):
    market = make_market()
    date = market.dates[-1]
    sample = market.sample(date, 100)
    model = OptimalTransport(1, sample.cost_quantile(0.1), 0.25)
    space = space_figure(sample, model, market.scales(date, 100), ["fear", "rate"])
    groups = ["Outside (75)", "Pulled in (15)", "In the fiber (10)"]
    assert [trace.name for trace in space.data[1:]] == [*groups, "x₀"]
    assert [trace.name for trace in distance_figure(sample, model).data[1:]] == groups
    assert [*space.data[-1].x, *space.data[-1].y] == pytest.approx(market.covariates.loc[date].tolist())


def text(app):
    return " ".join(getattr(getattr(node, "proto", None), "body", "") for node in app.main)


def test_the_first_screen_names_the_product_and_shows_the_portfolio_in_plain_units(open_app):
    app = open_app()
    view = app.session_state["view"]
    solution = view.answer()
    assert app.title[0].value == "otcore"
    assert [way.proto.page for way in app.get("page_link")] == ["compare", "data", "lesson"]
    assert f'title="JNJ">{100 * solution.weights["JNJ"]:.1f}<' in text(app)
    worst = solution.worst_case
    variance = np.cov(worst.returns @ solution.weights, aweights=worst.probability, bias=True)
    assert tiles(app)["Model’s worst case"] == f"{np.sqrt(252 * variance):.1f} %"
    assert "ρ_m" not in text(app).replace("\\", "")


def test_only_the_figures_that_matter_in_the_regime_are_shown(open_app):
    with_mass, without = tiles(open_app(gamma=0)), tiles(open_app(eps=0, rho=0.001, rho_unit="absolute"))
    assert with_mass["Similar days"] == "101 of 504"
    assert {"Emptying radius ρₘₐₓ", "Guaranteed mass ε̲"} <= without.keys() - with_mass.keys()
