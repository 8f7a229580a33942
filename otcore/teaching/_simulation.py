"""A market whose conditional distribution is known, so that a portfolio can be judged against the true optimum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError
from otcore.evaluation.sensitivity import Setting
from otcore.losses import Loss, MeanCVaR, MeanVariance
from otcore.market import Market
from otcore.models import Conditional, Empirical, EqualWeight, Model, OptimalTransport, Robust
from otcore.sample import Sample
from otcore.solvers._solve import solve

_ASSETS = pd.Index(["Growth", "Value", "Bonds", "Gold"])
_MEANS = np.array([0.20, 0.15, 0.05, 0.08])
_SLOPES = np.array([-0.50, -0.25, 0.10, 0.40])
_RISKS = np.array([1, 1, -1, -1])
_SLOW = 0.995
_SPREADS = np.array([1.3, 1.0, 0.6, 1.0])
_CORRELATIONS = np.array([[1, 0.5, 0, 0], [0.5, 1, 0.1, 0], [0, 0.1, 1, 0.2], [0, 0, 0.2, 1]])
_COVARIANCE = _CORRELATIONS * np.outer(_SPREADS, _SPREADS)
_ROOT = np.linalg.cholesky(_COVARIANCE)
_DRAFTED = 5  # histories
OPTIMUM = "True optimum"


@dataclass(frozen=True)
class SimulatedMarket:
    """Independent days. The covariates are standard normal; given them, the returns of four assets are normal.

    Parameters
    ----------
    signal
        How strongly the mean returns follow the first covariate, "Fear". At 0 it is only noise.
    decoys
        The number of further covariates, which never bear on the returns.
    days
        The length of the history that a model learns from.

    Examples
    --------
    >>> SimulatedMarket(signal=1.5).optimum(fear=3, loss=MeanVariance(eta=3)).idxmax()
    'Gold'
    """

    signal: float = 1.0
    decoys: int = 0
    days: int = 250

    def __post_init__(self) -> None:
        vars(self).update(
            signal=_checks.number(self.signal, "The signal", high=100),
            decoys=_whole(self.decoys, "The number of decoys", 0, 100),
            days=_whole(self.days, "The number of days", 2, 100_000),
        )

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the returns, given any state."""
        return pd.DataFrame(_COVARIANCE, _ASSETS, _ASSETS)

    def mean(self, fear: float) -> pd.Series:
        """The mean returns, in percent, given the first covariate."""
        return pd.Series(self._means(fear), _ASSETS)

    def _means(self, fear: float) -> np.ndarray:
        return _MEANS + self.signal * _SLOPES * _checks.number(fear, "fear", low=-np.inf)

    def draw(self, seed: int = 0, fear: float | None = None) -> Sample:
        """A history and today's state. A seed gives the same shocks whatever the signal and the decoys."""
        generator = np.random.default_rng(_whole(seed, "The seed", 0, 2**53))
        state, shocks = generator.standard_normal(self.days + 1), generator.standard_normal((self.days, len(_ASSETS)))
        if fear is not None:
            state[-1] = _checks.number(fear, "fear", low=-np.inf)
        decoys = {f"Decoy {k + 1}": generator.standard_normal(self.days + 1) for k in range(self.decoys)}
        covariates = pd.DataFrame({"Fear": state} | decoys)
        returns = _MEANS + self.signal * np.outer(state[:-1], _SLOPES) + shocks @ _ROOT.T
        return Sample(covariates[:-1], pd.DataFrame(returns, columns=_ASSETS), covariates.iloc[-1])

    def history(self, seed: int = 0, *, persistence: float = 0.95, risk: float = 0.0, drift: float = 0.0) -> Market:
        """`days` dated days, for tests over time. With `risk` or `drift`, `optimum` does not describe them.

        Parameters
        ----------
        persistence
            The autocorrelation of every covariate from one day to the next. At 1 they are random walks.
        risk
            A signal about risk: one unit of Fear multiplies the volatility of Growth and Value by e^risk, and divides
            that of Bonds and Gold by as much.
        drift
            The standard deviation of each asset's log volatility, which wanders slowly and which no covariate shows.
            The latest days are then the most telling, so a decoy that is a clock seems to help.

        Examples
        --------
        >>> SimulatedMarket(decoys=2, days=1000).history(risk=0.3)
        Market('Simulated market', 4 assets, 3 covariates, 2000-01-03 to 2003-10-31)
        """
        generator = np.random.default_rng(_whole(seed, "The seed", 0, 2**53))
        shocks = generator.standard_normal((self.days, len(_ASSETS))) @ _ROOT.T
        hidden = _checks.number(drift, "The drift", high=3) * _wandering(generator, len(_ASSETS), self.days, _SLOW)
        states = _wandering(
            generator, 1 + self.decoys, self.days, _checks.number(persistence, "The persistence", high=1)
        )
        fear = np.append(0.0, states[:-1, 0])[:, None]  # at the close before each return
        spread = np.exp(_checks.number(risk, "The signal about risk", high=3) * _RISKS * fear + hidden)
        dates = pd.bdate_range("2000-01-03", periods=self.days)
        returns = pd.DataFrame(np.maximum(_MEANS + self.signal * _SLOPES * fear + spread * shocks, -99), dates, _ASSETS)
        names = ["Fear", *(f"Decoy {k + 1}" for k in range(self.decoys))]
        return Market(returns, pd.DataFrame(states, dates, names), "Simulated market", unit="percent")

    def true_loss(self, weights: pd.Series, fear: float, loss: Loss) -> float:
        """The exact loss of `weights` given the state."""
        held = (weights if weights.index.equals(_ASSETS) else weights[_ASSETS]).to_numpy()
        mean, variance = held @ self._means(fear), held @ _COVARIANCE @ held
        risk = variance if isinstance(loss, MeanVariance) else _tail_factor(loss) * np.sqrt(variance) - mean
        return float(risk - loss.eta * mean)

    def optimum(self, fear: float, loss: Loss) -> pd.Series:
        """The long-only portfolio of least `true_loss`."""
        # Either loss depends on a normal law only through two moments, and these eight points have the same two.
        points = self._means(fear) + np.sqrt(len(_ASSETS)) * np.vstack([_ROOT.T, -_ROOT.T])
        exact = Sample(np.zeros(len(points)), pd.DataFrame(points, columns=_ASSETS), [0.0])
        if isinstance(loss, MeanVariance):
            return solve(exact, Empirical(), loss).weights
        return solve(exact, Robust(0.0), MeanVariance((1 + loss.eta) / _tail_factor(loss))).weights

    def contest(self, sample: Sample, setting: Setting | OptimalTransport, loss: Loss) -> pd.DataFrame:
        """A row for the true optimum and for each of four models: its weights, and its `regret`.

        Regret is the true loss less that of the optimum. The conditional baseline uses as many days as `setting`.
        """
        rows, regret = self._contest(sample, setting, loss)
        return pd.DataFrame(rows).T.assign(regret=regret)

    def _contest(
        self, sample: Sample, setting: Setting | OptimalTransport, loss: Loss
    ) -> tuple[dict[str, pd.Series], np.ndarray]:
        own, fear = Setting.of(setting).model(sample), float(sample.x0["Fear"])
        nearby = Conditional(max(own.gamma, sample.cost_quantile(own.eps)))
        models: tuple[Model, ...] = (EqualWeight(), Empirical(), nearby, own)
        rows = {OPTIMUM: self.optimum(fear, loss)} | {m.label(loss): solve(sample, m, loss).weights for m in models}
        losses = np.array([self.true_loss(weights, fear, loss) for weights in rows.values()])
        return rows, np.maximum(losses - losses[0], 0.0)


def regrets(
    market: SimulatedMarket,
    setting: Setting | OptimalTransport,
    loss: Loss,
    signals: Sequence[float] = (0.0, 0.25, 0.5, 1.0, 1.5),
    histories: int = 30,
    progress: Callable[[int, int], object] | None = None,
    *,
    draft: Callable[[pd.DataFrame], object] | None = None,
) -> pd.DataFrame:
    """The regret of each model (columns) for each signal and history (rows), today's state being drawn at random.

    `draft` is called once on the way, with the table of the first few histories.

    Examples
    --------
    >>> from otcore import Move
    >>> table = regrets(SimulatedMarket(), OptimalTransport(Move(0.3), 0, 0.3), MeanVariance(1), [1], 5)
    >>> table.mean().round(2).to_dict()
    {'EW': 0.12, 'MV': 0.02, 'CMV': 0.02, 'OTCMV': 0.01}
    """
    histories = _whole(histories, "The number of histories", 2, 100_000)
    strengths = np.unique(_checks.array(signals, "signals", ndim=1))
    rows: dict[tuple[float, int], dict[str, float]] = {}

    def table() -> pd.DataFrame:
        return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["signal", "history"])).sort_index()

    for seed in range(histories):
        if draft and seed == _DRAFTED:
            draft(table())
        for signal in strengths:
            world = replace(market, signal=signal)
            weights, regret = world._contest(world.draw(seed), setting, loss)
            rows[signal, seed] = dict(list(zip(weights, regret, strict=True))[1:])
            if progress:
                progress(len(rows), histories * len(strengths))
    return table()


def summarise(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The mean of `regrets` for each signal, and two standard errors of it.

    Examples
    --------
    >>> from otcore import Move
    >>> table = regrets(SimulatedMarket(), OptimalTransport(Move(0.3), 0, 0.3), MeanVariance(1), [0, 1], 2)
    >>> mean, margin = summarise(table)
    >>> mean["OTCMV"].round(2).to_dict()
    {0.0: 0.01, 1.0: 0.01}
    """
    by_signal = table.groupby(level="signal")
    return by_signal.mean(), 2 * by_signal.sem()


def verdicts(table: pd.DataFrame) -> pd.DataFrame:
    """For each signal, whether conditioning and robustness lower the regret, judged history by history.

    Examples
    --------
    >>> from otcore import Move
    >>> table = regrets(SimulatedMarket(), OptimalTransport(Move(0.3), 0, 0.3), MeanVariance(3), [0, 2], 10)
    >>> verdicts(table)["OTCMV against MV"].to_dict()
    {0.0: 'unclear', 2.0: 'better'}
    """
    _, plain, conditional, robust = table.columns
    pairs = ((conditional, plain), (robust, plain), (robust, conditional))
    mean, margin = summarise(pd.DataFrame({f"{a} against {b}": table[b] - table[a] for a, b in pairs}))
    clear = mean.abs() > np.maximum(margin, 1e-6)
    return pd.DataFrame(np.where(clear, np.where(mean > 0, "better", "worse"), "unclear"), mean.index, mean.columns)


def _wandering(generator: np.random.Generator, count: int, days: int, persistence: float) -> Floats:
    """`count` standard normal AR(1) series as columns, or random walks that spread by 1 over all `days`."""
    series = generator.standard_normal((count, days)).T
    series[1:] *= np.sqrt(1 - persistence**2 or 1 / days)
    for day in range(1, days):
        series[day] += persistence * series[day - 1]
    return series


def _tail_factor(loss: Loss) -> float:
    """The CVaR of a standard normal."""
    if not isinstance(loss, MeanCVaR):
        raise DataError(f"The simulated market knows its optimum only for mean-variance and mean-CVaR, not for {loss}.")
    return NormalDist().pdf(NormalDist().inv_cdf(loss.tau)) / loss.tau


def _whole(value: object, name: str, low: int, high: int) -> int:
    number = _checks.number(value, name, low, high)
    if not number.is_integer():
        raise DataError(f"{name} must be a whole number, but it is {number:g}.")
    return int(number)
