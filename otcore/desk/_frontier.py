"""Risk and return along η, the weight on the mean."""

from functools import partial

import pandas as pd

from otcore.desk._forecast import Gauge
from otcore.desk._proposal import Proposal
from otcore.desk._threads import Progress, each
from otcore.errors import OtcoreError

_ETAS = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)


def risk_frontier(proposal: Proposal, *, progress: Progress = None) -> pd.DataFrame:
    """The portfolios that the strategy chooses as η grows, under the same limits, and the two of the proposal.

    Returns
    -------
    DataFrame
        `portfolio` ("frontier", "current" or "proposed"), `eta`, and `mean`, `volatility` and `worst_volatility` as
        in `forecast`, in percent a year. Where a benchmark is tracked, they are those of the active return.
        The means come from the very periods that the portfolios were chosen on, so they flatter the frontier.
        An η that has no answer has no row. The curve leaves any volatility target aside.

    Examples
    --------
    >>> from otcore import Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> table = risk_frontier(propose(bundled_market(), Strategy.recommended())).query("portfolio == 'frontier'")
    >>> table["mean"].iloc[[0, -1]].round(1).tolist()
    [23.0, 46.1]
    """
    strategy, sample = proposal.strategy, proposal.sample
    gauge = Gauge(strategy, sample, proposal.market.periods_per_year)

    def row(name: str, eta: float, weights: pd.Series) -> tuple[str, float, float, float, float]:
        active = gauge.vector(weights) - gauge.universe.benchmark * proposal.constraints._relative
        return name, eta, gauge.mean(active), gauge.volatility(active), gauge.worst_volatility(active)

    def at(eta: float) -> tuple[str, float, float, float, float]:
        varied = strategy.varied(model=strategy.model.resolved(sample), eta=eta, volatility_target=None)
        return row("frontier", eta, varied.solve(sample, start=proposal.solution, search="quick").weights)

    found = each([partial(at, eta) for eta in sorted({*_ETAS, strategy.loss.eta})], len(sample.assets), progress)
    rows = [x for x in found if not isinstance(x, OtcoreError)]
    rows += [row("current", float("nan"), proposal.current), row("proposed", strategy.loss.eta, proposal.weights)]
    return pd.DataFrame(rows, columns=["portfolio", "eta", "mean", "volatility", "worst_volatility"])
