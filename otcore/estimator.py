"""A strategy as a skfolio optimiser. It needs the extra "skfolio"."""

import warnings
from dataclasses import fields, replace
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd

from otcore._by_name import OTHERS
from otcore._checks import instance, listed
from otcore.constraints import Constraints
from otcore.errors import DataError, DataWarning
from otcore.market import Market, build_market
from otcore.models import FixedWeights
from otcore.strategy import Strategy

try:
    from skfolio.optimization import BaseOptimization
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError('otcore.estimator needs skfolio. Install otcore with its extra: ".[skfolio]".') from error

__all__ = ["TransportPortfolio"]


class TransportPortfolio(BaseOptimization):
    """A `Strategy` for skfolio's and scikit-learn's cross-validation and searches.

    As in skfolio, the strategy may name assets that X lacks, since a pre-selection step can drop any of them. Their
    entries are ignored, and a holding that X lacks or that has too few returns is taken as sold. That sale does not
    count against the turnover limit.

    Parameters
    ----------
    strategy : Strategy, optional
        By default `Strategy.recommended()`. A search can vary whatever `Strategy.varied` takes, under names such as
        `strategy__eps`, `strategy__rho_move` and `strategy__window`.
    portfolio_params, fallback, raise_on_failure
        As in every skfolio optimiser.
    previous_weights : array or mapping, optional
        They replace the holdings of the strategy's constraints. `cross_val_predict` passes them from fold to fold.

    Attributes
    ----------
    weights_ : array, (assets,)
        In the order of the columns of X.
    solution_ : Solution
        With the value, the gap and the model in absolute numbers.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> market = bundled_market()
    >>> fitted = TransportPortfolio().fit(market.returns / 100, market.covariates)
    >>> print(market.assets[fitted.weights_.argmax()], fitted.weights_.max().round(2))
    JNJ 0.36
    """

    def __init__(
        self,
        strategy: Strategy | None = None,
        *,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        previous_weights: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        super().__init__(portfolio_params, fallback, previous_weights, raise_on_failure)
        self.strategy = strategy

    def fit(self, X: Any, y: Any = None) -> Self:
        """Decide at the close of the last row.

        Parameters
        ----------
        X : DataFrame or array, (periods, assets)
            Simple returns as decimals, each ending at the close of its row. Rows with no dates count as trading days.
        y : DataFrame or array, (periods, covariates), optional
            The covariates known at the same closes, not shifted. By default they are derived from X, as `build_market`
            does, which uses up the first rows.
        """
        validate_data(self, X, skip_check_array=True)
        market = _market(X, y)
        strategy = _narrowed(self._strategy(), market.assets)
        sample = strategy.sample(market, market.dates[-1])
        if (limits := strategy.constraints) is not None:
            if self.previous_weights is not None:
                held = pd.Series(self._clean_previous_weights(self.n_features_in_), market.assets)
                limits = replace(limits, holdings=held)
            strategy = replace(strategy, constraints=_investable(_by_column(limits, market.assets), sample.assets))
        self.solution_ = strategy.solve(sample)
        self.weights_ = self.solution_.weights.reindex(market.assets, fill_value=0.0).to_numpy()
        return self

    @property
    def needs_previous_weights(self) -> bool:
        """Whether a fold depends on the one before, as it does under a turnover limit or a trading cost."""
        limits = self._strategy().constraints
        trades = limits is not None and (limits.turnover is not None or bool(limits.trading_cost))
        return trades or bool(super().needs_previous_weights)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments and, if `deep`, the strategy's fields and the parameters of its model and loss."""
        params = dict(super().get_params(deep))
        if deep:
            strategy = self._strategy()
            for part in (strategy, strategy.loss, strategy.model):  # as in `varied`, a shared name is the model's
                params |= {f"strategy__{each.name}": getattr(part, each.name) for each in fields(part)}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set arguments. A strategy is frozen, so `strategy__…` replaces it with a varied copy."""
        inner = {key.rpartition("__")[2]: params.pop(key) for key in list(params) if key.startswith("strategy__")}
        super().set_params(**params)
        if inner:
            self.strategy = self._strategy().varied(**inner)
        return self

    def _strategy(self) -> Strategy:
        instance(self.strategy, Strategy | None, "strategy", "a Strategy")
        return self.strategy or Strategy.recommended()


def _narrowed(strategy: Strategy, columns: pd.Index) -> Strategy:
    """`strategy` without the assets that X lacks. Names must not be ignored merely because X has lost its own."""
    limits, model = strategy.constraints or Constraints(), strategy.model
    mix, means = dict(model.weights) if isinstance(model, FixedWeights) else {}, dict(strategy.expected_returns or {})
    loadings = [*(x.assets for x in limits.groups), *(x.loadings for x in limits.exposures)]
    named = chain(strategy.assets or (), mix, means, limits.sectors or (), *limits._entries().values(), *loadings)
    if pd.api.types.is_integer_dtype(columns) and any(isinstance(x, str) and x != OTHERS for x in named):
        raise DataError(
            "The strategy names assets, but the columns of X have no names. Give X as a DataFrame. In a Pipeline, "
            'call sklearn.set_config(transform_output="pandas") first.'
        )
    assets = strategy.assets and [asset for asset in strategy.assets if asset in columns]
    left = {asset: weight for asset, weight in mix.items() if asset in columns}
    if assets == [] or (mix and not left):
        raise DataError("X has none of the strategy's assets. Check their spelling, and the pre-selection.")
    means = {asset: mean for asset, mean in means.items() if asset in columns}
    return replace(strategy, model=FixedWeights(left) if mix else model, assets=assets, expected_returns=means or None)


def _by_column(limits: Constraints, columns: pd.Index) -> Constraints:
    """`limits` with each plain sequence of numbers put under the columns of X, in their order."""
    changes: dict[str, Any] = {}
    for name, values in () if pd.api.types.is_integer_dtype(columns) else limits._entries().items():
        if isinstance(values, dict) and list(values) == list(range(len(values))):
            if len(values) != len(columns):
                raise DataError(
                    f"'{name}' has {len(values)} values and X has {len(columns)} assets. Give them by name."
                )
            changes[name] = dict(zip(columns, values.values(), strict=True))
    return replace(limits, **changes)


def _investable(limits: Constraints, assets: pd.Index) -> Constraints:
    """`limits` on the `assets` that can be held. Like skfolio, it warns of a group that has none, and leaves it out."""
    if empty := [x.name for x in (*limits.groups, *limits._sector_groups()) if not assets.isin(x.assets).any()]:
        message = f"No asset of {listed(empty)} can be held, so the limits on it are ignored."
        warnings.warn(message, DataWarning, stacklevel=4)
    groups = [replace(x, assets=held) for x in limits.groups if (held := [each for each in x.assets if each in assets])]
    sectors = {asset: sector for asset, sector in dict(limits.sectors or {}).items() if asset in assets}
    return replace(limits, groups=groups, sectors=sectors).restricted_to(assets)


def _market(returns: Any, covariates: Any) -> Market:
    table = pd.DataFrame(returns)
    index = table.index.to_timestamp(how="end") if isinstance(table.index, pd.PeriodIndex) else table.index
    if pd.api.types.is_integer_dtype(index):
        index = pd.bdate_range("1970-01-01", periods=len(table))
    percent = 100 * table.set_axis(index)
    if (table.std() > 0.5).mean() > 0.5 or np.nanmin(table.to_numpy(dtype=float)) < -1:
        raise DataError("X looks like prices or percent. Give decimal returns, as skfolio's prices_to_returns does.")
    if covariates is None:
        derived = build_market(percent, unit="percent").market
        return Market(percent, derived.covariates, max_gap=derived.max_gap, unit="percent")
    side = pd.DataFrame(covariates)
    labelled = not any(pd.api.types.is_integer_dtype(each.index) for each in (table, side))
    if len(side) != len(table) or (labelled and not side.index.equals(table.index)):
        raise DataError(f"X has {len(table)} rows and y has {len(side)}, and they must be the same closes. Align them.")
    return Market(percent, side.set_axis(index), unit="percent")
