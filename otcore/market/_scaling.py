"""The divisors that put covariates on one scale: standard deviations, or cross-validated kernel bandwidths.

The cross-validation error has several local minima, so the search descends from six starts between 0.01 and 100
standard deviations. A covariate that predicts nothing gets a large bandwidth, and so drops out of the distance.
"""

from functools import lru_cache

import numpy as np

from otcore._checks import Floats

_BOUNDS = (np.log(0.01), np.log(100.0))  # of a bandwidth, in standard deviations
_CANDIDATES, _STARTS = 48, 6
_MOST_KERNEL_ENTRIES = 1_500_000


def deviations(x: Floats) -> Floats:
    """The standard deviation of each column (divisor N), and 1 for a constant one."""
    return np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)


def bandwidths(x: Floats, y: Floats) -> Floats:
    """The Gaussian bandwidths that minimise the leave-one-out error of the Nadaraya-Watson estimate of y from x."""
    return _search(x.tobytes(), y.tobytes()).copy()


@lru_cache(maxsize=128)
def _search(x_bytes: bytes, y_bytes: bytes) -> Floats:
    from scipy.optimize import minimize

    y = np.frombuffer(y_bytes)
    x = np.frombuffer(x_bytes).reshape(len(y), -1)
    scale, varies = deviations(x), np.ptp(x, axis=0) > 0
    if not varies.any() or np.ptp(y) == 0:
        return scale
    data = ((x - x.mean(axis=0)) / scale)[:, varies], (y - y.mean()) / y.std()
    # The error has several local minima: descend from the rule of thumb and from the best of a fixed scatter of points.
    count = int(varies.sum())
    scatter = np.random.default_rng(0).uniform(np.log(0.05), np.log(10.0), (_CANDIDATES, count))
    thumb = np.full(count, np.log(1.06) - np.log(len(y)) / (4 + count))
    starts = [thumb, *sorted(scatter, key=lambda point: leave_one_out(point, *data)[0])[: _STARTS - 1]]
    fits = [
        minimize(leave_one_out, start, data, method="L-BFGS-B", jac=True, bounds=[_BOUNDS] * count, tol=1e-7)
        for start in starts
    ]
    scale[varies] *= np.exp(min(fits, key=lambda fit: fit.fun).x)
    return scale


def leave_one_out(log_bandwidths: Floats, x: Floats, y: Floats) -> tuple[float, Floats]:
    """The mean squared leave-one-out error and its gradient. A long sample holds out evenly spaced days only."""
    held = np.arange(0, len(y), -(-(len(y) ** 2) // _MOST_KERNEL_ENTRIES))
    z = x * np.exp(-log_bandwidths)
    kernel = z[held] @ z.T
    kernel -= 0.5 * np.square(z).sum(axis=1)  # a row's own square cancels when the row is normalised
    kernel[np.arange(len(held)), held] = -np.inf
    kernel -= kernel.max(axis=1, keepdims=True)
    np.exp(np.maximum(kernel, -60.0, out=kernel), out=kernel)  # the floor avoids slow subnormal numbers
    powers = np.column_stack([np.ones(len(y)), z, z * z])
    plain, weighted = np.hsplit(kernel @ np.hstack([powers, powers * y[:, None]]), 2)
    estimate = weighted[:, 0] / plain[:, 0]
    # d estimateᵢ / d log hₖ = Σⱼ wᵢⱼ (yⱼ − estimateᵢ)(zᵢₖ − zⱼₖ)², expanded so that no N × N × n array is formed.
    first, second = np.hsplit(((weighted - estimate[:, None] * plain) / plain[:, :1])[:, 1:], 2)
    error = estimate - y[held]
    return float(np.mean(error**2)), 2 * error @ (second - 2 * z[held] * first) / len(held)
