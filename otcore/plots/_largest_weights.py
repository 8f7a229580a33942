"""Which weights a chart of several portfolios has room for."""

import pandas as pd


def largest_weights(weights: pd.DataFrame, most: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `most` assets with the largest weight in any portfolio, in the order of the first, and which to fold.

    A weight is folded if its portfolio has a larger one among the assets that are left out.
    """
    ranked = weights.iloc[(-weights.abs().max(axis=1).to_numpy().round(4)).argsort(kind="stable")]
    listed = ranked.iloc[:most].iloc[(-ranked.iloc[:most, 0].to_numpy().round(4)).argsort(kind="stable")]
    return listed, listed.abs().round(4) < ranked.iloc[most:].abs().max().round(4)
