"""The volatility to expect of one series of returns, from its own past and from covariates.

It is a regression in the manner of Corsi's HAR model, with a logarithmic link:

1. The variance of the next holding period is explained by the size of the returns over the last week, month and year.
2. It rises after losses, and when the assets themselves have moved more than usual.
3. Each covariate enters by how far it stands from its own recent mean, so a trend or a change of unit does no harm.
4. The coefficients are fitted to all of the past and shrunk towards fixed values, which decide when the past is short.
   Those of the covariates are shrunk hard unless the evidence is strong.
5. The past ratios of realised to fitted variance set the level of the forecast and its 90 % upper bound.

Every constant was chosen on dates up to 2015. benchmarks/forecast.py has the alternatives.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from otcore._checks import Floats, Ints

COVERAGE = 0.9
_LIVES, _LEAST_LIVES = np.array([5, 21, 250, 126]), np.array([1, 3, 24, 6])  # in trading days, and in periods
_MEAN_LIFE = 126  # periods
_SQUARE = 1.7  # the mean square of daily returns over the square of their mean size
# The prior mean and deviation of each coefficient: constant, week, month, reversion, recent return, assets.
_OWN = np.array([(0.0, 10.0), (0.25, 0.1), (0.35, 0.1), (0.2, 0.1), (-0.07, 0.05), (0.15, 0.1)])
_FADING = [1, 2, 4, 5]  # the terms whose prior falls for a holding period of over a month
_STATE, _ECHO = 0.12, 0.15  # a covariate's prior deviation, and its prior mean if it moves exactly as volatility does
_PRIOR_PERIODS = 24  # the holding periods that the prior level and bound count for
_WILDEST = 100.0  # a larger ratio of realised to fitted variance counts as this one
_STEPS = 7


class Outlook(NamedTuple):
    """The forecast and its 90 % upper bound: volatility in percent a year, and CVaR in percent of one period."""

    volatility: float
    high_volatility: float
    cvar: float
    high_cvar: float


def outlook(
    returns: Floats,
    covariates: Floats,
    horizon: int,
    year: float,
    *,
    tau: float = 0.05,
    assets: Floats | None = None,
    state: Floats | None = None,
) -> Outlook:
    """The risk of the `horizon` periods after the last row.

    Parameters
    ----------
    returns : (T,)
        In percent, oldest first.
    covariates : (T, k)
        In their own units, each known at the close at which the return of its row ends. NaN where unknown.
    year
        The periods in a year.
    tau
        The share of worst periods that CVaR averages. CVaR is that of the past returns, each divided by the volatility
        fitted for it, times today's forecast.
    assets : (T,), optional
        The weighted mean of the squared returns of the portfolio's assets. By default the series is its only asset.
    state : (k,), optional
        Imagined values in place of the last row of `covariates`. A jump in a covariate does not come alone, so the
        series' own recent variance is moved with it, as far as the two have moved together in the past.

    Examples
    --------
    >>> returns = np.random.default_rng(0).standard_normal(5000)  # 1 % a day is 15.9 % a year
    >>> found = outlook(returns, np.empty((5000, 0)), horizon=21, year=252)
    >>> round(found.volatility), round(found.high_volatility), round(found.cvar, 1)
    (17, 20, 2.1)
    """
    if len(returns) < 2 or not np.ptp(returns):
        loss = -float(returns[-1]) + 0.0 if len(returns) else 0.0
        return Outlook(0.0, 0.0, loss, loss)
    fit = _fitted(returns, covariates, horizon, year, assets, len(returns) - 1)
    change = 0.0 if state is None else _imagined(fit, np.vstack([covariates[:-1], state]), year)
    deviation, wider = float(np.sqrt(fit.variance[-1] * np.exp(change))), float(np.sqrt(fit.bound))
    volatility, cvar = deviation * float(np.sqrt(year)), deviation * _tail(returns, fit, horizon, tau)
    return Outlook(volatility, wider * volatility, cvar, max(wider * cvar, cvar))


def walk_forward(
    returns: Floats, covariates: Floats, rows: Ints, horizon: int, year: float, *, refit: int = 1
) -> Floats:
    """The variance per period that is forecast at each of the rising `rows`, from that row and those before it.

    The coefficients are fitted afresh at every `refit`-th of `rows`, and carried forward in between.
    """
    found = np.zeros(len(rows))
    for first in range(0, len(rows), refit):
        some = rows[first : first + refit]
        if some[0] and np.ptp(returns[: some[0] + 1]):
            fit = _fitted(returns[: some[-1] + 1], covariates[: some[-1] + 1], horizon, year, None, some[0])
            found[first : first + refit] = fit.variance[some]
    return found


def moving_mean(values: Floats, half_life: float) -> Floats:
    """The exponentially weighted mean of the rows up to each row."""
    keep, count = 0.5 ** (1 / half_life), len(values)
    bands = np.full((2, count), -keep, order="F")  # sₜ − keep·sₜ₋₁ = xₜ; scipy.signal takes half a second to import
    sums = dtbtrs(bands, values.reshape(count, -1), uplo="L", diag="U")[0]
    mass = (1 - np.exp2(-np.minimum(np.arange(1, count + 1) / half_life, 60))) / (1 - keep)
    return np.asarray((sums / mass[:, None]).reshape(values.shape))


@dataclass(frozen=True)
class _Fit:
    variance: Floats  # forecast at each row
    bound: float  # the upper bound of the variance, as a multiple of the forecast
    trust: float  # the share of the past in what is calibrated; the rest is the prior's
    state: Floats  # the covariates' terms
    slopes: Floats  # their coefficients


def _fitted(returns: Floats, covariates: Floats, horizon: int, year: float, assets: Floats | None, today: int) -> _Fit:
    """The regression on what is known at row `today`, applied to every row."""
    lives = _lives(year)
    centred = returns - moving_mean(returns, _MEAN_LIFE)
    centred[0] = returns[: today + 1][: int(lives[1])].std()  # the first return is its own mean
    floor = 1e-4 * float(np.mean(centred[: today + 1] ** 2))
    base, own = _own_terms(centred, centred**2 if assets is None else assets, lives, floor, today)
    state = _state_terms(covariates, lives[3], today)
    recent = own[:today, 1] - own[:today, 1].mean()
    alike = recent @ state[:today] / (today * (recent.std() or 1.0))
    prior = np.append(_OWN[:, 0], _ECHO * alike * np.abs(alike) / np.sqrt(len(alike) or 1))
    prior[_FADING] *= min(year / 12 / horizon, 1.0) ** 0.3

    terms, stride = np.hstack([own, state]), max(horizon // 4, 1)
    rows, sums = np.arange(today - horizon, int(lives[1]), -stride), np.cumsum(centred**2)
    realised = ((sums[rows + horizon] - sums[rows]) / horizon + floor) / np.exp(base[rows])
    noise = (0.3 + 2.5 / horizon) * horizon / stride  # that of one holding period, times the rows that share it
    coefficients = _coefficients(terms[rows], realised, prior, noise)

    fitted = terms @ coefficients
    level, bound = 1.15 * np.exp(-coefficients[0]), 1.8 + 0.9 / horizon
    trust = len(rows) * stride / (len(rows) * stride + _PRIOR_PERIODS * horizon)
    if len(rows):
        ratios = np.minimum(realised / np.exp(fitted[rows]), _WILDEST)
        level += trust * (ratios.mean() - level)
        bound += trust * (np.quantile(ratios, COVERAGE) / ratios.mean() - bound)
    return _Fit(level * np.exp(base + fitted), max(float(bound), 1.0), trust, state, coefficients[len(_OWN) :])


def _lives(year: float) -> Floats:
    return np.maximum(_LIVES * year / 252, _LEAST_LIVES)


def _imagined(fit: _Fit, covariates: Floats, year: float) -> float:
    """The change in the logarithm of today's forecast, had the last row of `covariates` been observed.

    Beside the direct effect, the rest of the forecast follows its regression on the covariates. Both are slow, so a
    slope is shrunk by its t value on one observation a quarter, and a chance likeness counts for little.
    """
    state, slopes = fit.state, fit.slopes
    if not len(slopes):
        return 0.0
    own, shared = np.log(fit.variance) - state @ slopes, max(year / 4, 2)
    inverse = np.linalg.inv(state.T @ state + (0.05 * len(state) + shared) * np.eye(len(slopes)))
    along = inverse @ state.T @ (own - own.mean())
    doubt = 4 * shared * (own - state @ along).var() * np.diag(inverse) + 1e-12
    jump = _state_terms(covariates, _lives(year)[3], len(state) - 1)[-1] - state[-1]
    return float(jump @ (slopes + along**3 / (along**2 + doubt)))


def _own_terms(centred: Floats, assets: Floats, lives: Floats, floor: float, today: int) -> tuple[Floats, Floats]:
    """The logarithm of the last year's variance, and the terms that explain the departure from it."""
    week, month, year = (np.log(_SQUARE * moving_mean(np.abs(centred), life) ** 2 + floor) for life in lives[:3])
    gain = moving_mean(centred, 2 * lives[0]) * np.sqrt(6 * lives[0]) / np.exp(month / 2)
    least = 1e-4 * assets[: today + 1].mean()
    stir = np.log((moving_mean(assets, lives[0]) + least) / (moving_mean(assets, 3 * lives[1]) + least))
    terms = (np.ones(len(year)), week - year, month - year, year[: today + 1].mean() - year, gain, stir)
    return year, np.column_stack(terms)


def _state_terms(covariates: Floats, half_life: float, today: int) -> Floats:
    """Each covariate's distance from its moving mean, standardised on the rows before `today`. 0 where it is unknown.

    One that has always been positive is taken in logarithms. A distance beyond all earlier ones counts ever less.
    """
    columns = [np.empty((len(covariates), 0))]
    for values in covariates.T:
        rows = np.flatnonzero(np.isfinite(values))
        known, before = values[rows], int(rows.searchsorted(today))
        if before < 3 or not np.ptp(known[:before]):
            continue
        if (least := known[:before].min()) > 0:
            known = np.log(np.maximum(known, least / 10))
        distance = known - known[0] - moving_mean(known - known[0], half_life)
        scores = (distance - distance[:before].mean()) / distance[:before].std()
        beyond = scores - np.clip(scores, scores[:before].min(), scores[:before].max())
        columns.append(np.zeros((len(values), 1)))
        columns[-1][rows, 0] = scores - beyond + np.arcsinh(beyond)
    return np.hstack(columns)


def _coefficients(terms: Floats, realised: Floats, prior: Floats, noise: float) -> Floats:
    """Newton's steps on a gamma regression of volatility, which is steadier than one of variance and allows zeros.

    After the first steps a covariate's prior widens with its coefficient, as under a prior with heavy tails.
    """
    found, own = prior.copy(), len(_OWN)
    spread = np.append(_OWN[:, 1], np.full(len(prior) - own, _STATE)) ** 2
    for step in range(_STEPS):
        if step >= _STEPS - 3:
            spread[own:] = 0.1 * _STATE**2 + (found - prior)[own:] ** 2
        ratios = np.sqrt(np.minimum(realised / np.exp(terms @ found), _WILDEST))
        slope = 2 * terms.T @ (ratios - 1) - noise / spread * (found - prior)
        found += np.linalg.solve((terms.T * np.maximum(ratios, 0.7)) @ terms + np.diag(noise / spread), slope)
    return found


def _tail(returns: Floats, fit: _Fit, horizon: int, tau: float) -> float:
    """CVaR in standard deviations: that of the standardised returns, shrunk towards the logistic distribution's."""
    usual = -np.sqrt(3) / np.pi * (np.log(tau) + (1 - tau) / tau * np.log1p(-tau))
    lag = (horizon + 1) // 2  # the mean age of a forecast during its holding period
    scores = (returns[lag:] / np.sqrt(fit.variance[:-lag]))[horizon:]
    if not fit.trust or len(scores) * tau < 1 or not np.ptp(scores):
        return float(usual)
    count = round(len(scores) * tau)
    return float(usual + fit.trust * (-np.partition(scores, count - 1)[:count].mean() / scores.std() - usual))
