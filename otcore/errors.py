"""The errors of otcore. Each says what is wrong and what would mend it."""


class OtcoreError(Exception):
    """The base of every error that otcore raises on purpose.

    Examples
    --------
    >>> from otcore import Conditional, MeanVariance, OtcoreError, Sample, solve
    >>> try:
    ...     solve(Sample([1, 2], [0.1, 0.2], x0=[0]), Conditional(gamma=0), MeanVariance(0))
    ... except OtcoreError as error:
    ...     print(type(error).__name__)
    InfeasibleError
    """


class DataError(OtcoreError, ValueError):
    """The data or a parameter cannot be used as given.

    Examples
    --------
    >>> from otcore import MeanVariance
    >>> MeanVariance(eta=-1)
    Traceback (most recent call last):
    otcore.errors.DataError: The weight on the mean η (eta) must not be negative, but it is -1.
    """


class DataWarning(UserWarning):
    """The data was used, but may not mean what it was taken for."""


class ConstraintError(DataError):
    """The constraints on the weights contradict each other, whatever the model.

    Examples
    --------
    >>> from otcore import Constraints, Empirical, MeanVariance, Sample, solve
    >>> sample = Sample([1], [[0.1, 0.2]], x0=[0])
    >>> solve(sample, Empirical(), MeanVariance(0), Constraints(upper=0.4))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    otcore.errors.ConstraintError: The constraints contradict each other: the upper bounds of the 2 assets ...
    """


class InfeasibleError(OtcoreError):
    """No distribution meets the model's conditions: the ambiguity set or the fiber is empty.

    Examples
    --------
    >>> from otcore import Conditional, MeanVariance, Sample, solve
    >>> solve(Sample([1, 2], [0.1, 0.2], x0=[0]), Conditional(gamma=0), MeanVariance(0))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    otcore.errors.InfeasibleError: The fiber is empty: no day lies within γ = 0 of x0. Widen γ beyond 1, ...
    """


class UninformativeError(OtcoreError):
    """The worst case ignores the data and is infinite, so no portfolio follows.

    Examples
    --------
    >>> from otcore import MeanVariance, OptimalTransport, Sample, solve
    >>> sample = Sample([1, 2], [0.1, 0.2], x0=[0])
    >>> solve(sample, OptimalTransport(rho=1, gamma=0, eps=0), MeanVariance(0))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    otcore.errors.UninformativeError: The fiber is a single point and ε = 0 asks for no mass in it, so the ...
    """


class SolverError(OtcoreError):
    """The solver is unavailable, or its answer could not be certified."""
