"""The marker that the browser moves ahead of the server stands where the server's figure then puts it."""

import numpy as np
import pytest

from otcore import MeanVariance, Move, Multiple, OptimalTransport, Share, Strategy
from otcore.evaluation._models_along import models_along
from otcore.evaluation.sensitivity import parameter_map
from otcore.market import bundled_market
from otcore.plots import regimes, sensitivity

MODELS = [
    OptimalTransport(Multiple(1.5), Share(0.05), 0.2),
    OptimalTransport(Move(0.3), 0.4, 0.5),
    OptimalTransport(0.7, Share(0.1), 0.0),
]


def marker(figure):
    [trace] = [trace for trace in figure.data if trace.uid == "marker"]
    return trace.x[0], trace.y[0]


def own(model, name):
    return getattr(value := getattr(model, name), "value", value)


@pytest.mark.parametrize("half_life", [None, 63])
@pytest.mark.parametrize("model", MODELS)
def test_many_values_at_once_resolve_as_each_does_alone(model, half_life):
    sample = Strategy(model, MeanVariance(1), half_life=half_life).sample(bundled_market(), "2020-03-16")
    for name in ("rho", "gamma", "eps"):
        values, unit = [0.0, 0.03, 0.4, 1.0], type(getattr(model, name))
        track = models_along(sample, model, name, values)
        for at, value in enumerate(values):
            alone = OptimalTransport(**vars(model) | {name: unit(value)}).resolved(sample)
            np.testing.assert_allclose([x[at] for x in track.values()], [alone.rho, alone.gamma, alone.eps], atol=1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_a_track_passes_through_the_point_on_both_planes(model):
    sample = bundled_market().sample("2020-03-16")
    for plane, draw in (("eps", regimes.eps_plane), ("gamma", regimes.gamma_plane)):
        for name in ("rho", plane):
            [place] = regimes.point_track(sample, model, plane, name, [own(model, name)])
            np.testing.assert_allclose(place, marker(draw(sample, model.resolved(sample))), atol=2e-3)


def test_a_track_leads_to_the_point_on_a_map():
    strategy, sample = Strategy(MODELS[0], MeanVariance(1)), bundled_market().sample("2020-03-16")
    result = parameter_map(sample, strategy, x="eps", y="rho", values={"eps": [0.1, 0.3], "rho": [1, 2, 5]})
    for rho, place in zip((1.2, 3), sensitivity.point_track(result, sample, strategy, "rho", [1.2, 3]), strict=True):
        np.testing.assert_allclose(place, marker(sensitivity.map_figure(result, "value", (0.2, rho))))
