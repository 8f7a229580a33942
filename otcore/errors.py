"""The errors of otcore. Each says what is wrong and what would mend it."""


class OtcoreError(Exception):
    """The base of every error that otcore raises on purpose."""


class DataError(OtcoreError, ValueError):
    """The data or a parameter cannot be used as given."""


class DataWarning(UserWarning):
    """The data was used, but may not mean what it was taken for."""


class ConstraintError(DataError):
    """The constraints on the weights contradict each other, whatever the model."""


class InfeasibleError(OtcoreError):
    """No distribution meets the model's conditions: the ambiguity set or the fiber is empty."""


class UninformativeError(OtcoreError):
    """The worst case ignores the data and is infinite, so no portfolio follows."""


class SolverError(OtcoreError):
    """The solver is unavailable, or its answer could not be certified."""
