"""The decision tree of the regimes: first γ, then ε, then ρ."""

from dataclasses import dataclass, replace

import numpy as np

from otcore.errors import DataError
from otcore.evaluation.sensitivity import Setting
from otcore.models import OptimalTransport
from otcore.regimes import _ROUNDING, RegimeKind
from otcore.sample import Sample


@dataclass(frozen=True)
class Leaf:
    """One end of the tree.

    Attributes
    ----------
    path
        The three conditions that lead here, on γ, ε and ρ.
    kind
        The regime; None where it is informative if a day lies in the fiber, and otherwise infeasible.
    sentence, symbols
        The result in plain words, and in LaTeX.

    Examples
    --------
    >>> BY_KEY["point-robust"].path
    ('γ = 0', 'ε > 0', 'ρ > ρ_min')
    """

    key: str
    path: tuple[str, str, str]
    kind: RegimeKind | None
    title: str
    sentence: str
    symbols: str


_POINT, _BALL, _FREE, _MASS = "γ = 0", "γ > 0", "ε = 0", "ε > 0"
_LOSS = r"\ell(Y,\alpha,\beta)"
_NEAR = r"X\in\mathcal N_\gamma(x_0)"
_MINIMUM = r"\min_{\alpha,\beta}\;"
_SHARES = r"p\in[0,1]^N"


def _worst(event: str, mass: str) -> str:
    return rf"\sup_{{\substack{{Q\in\mathbb B_\rho\\ Q({event}){mass}}}}}\mathbb E_Q\big[{_LOSS}\mid {event}\big]"


def _lines(*lines: str) -> str:
    return r"\begin{gathered}" + r"\\[0.4em] ".join(lines) + r"\end{gathered}"


def _as_observed(key: str, fiber: str, sentence: str) -> Leaf:
    symbols = _lines(
        _MINIMUM + r"\frac1{|I|}\sum_{i\in I}\ell(y_i,\alpha,\beta)",
        r"I=\{i: x_i\in\mathcal N_\gamma(x_0)\}\neq\emptyset",
    )
    return Leaf(key, (fiber, _FREE, "ρ = 0"), None, "Data as observed", sentence, symbols)


def _blind(key: str, fiber: str, radius: str, event: str, cause: str) -> Leaf:
    sentence = (
        f"{cause} It then brings in a sliver of probability with any return it likes. That sliver is all there is to "
        "condition on, so the worst case ignores the data, and with unbounded returns it is infinite."
    )
    symbols = _lines(_worst(event, ">0"), r"=\sup_{y\in\mathcal Y}\ell(y,\alpha,\beta)")
    return Leaf(key, (fiber, _FREE, radius), RegimeKind.UNINFORMATIVE, "Data ignored", sentence, symbols)


def _with_mass(prefix: str, fiber: str, place: str, event: str, robust: str) -> tuple[Leaf, ...]:
    least = rf"\rho_{{\min}}=\min_{{{_SHARES}}}"
    least += r"\Big\{\tfrac1N{\textstyle\sum_i\kappa_i p_i:\ \sum_i p_i\ge N\varepsilon}\Big\}"
    empty = (
        f"The budget is too small to bring the required mass {place}. No distribution meets both conditions, "
        "so there is nothing to guard against, and no portfolio."
    )
    nearest = (
        f"The whole budget goes on bringing the nearest observations {place}. None is left to move their returns, "
        "so the portfolio is simply the best one on them."
    )
    mean = r"\max_{p\text{ attains }\rho_{\min}}\frac{\sum_i p_i\,\ell(y_i,\alpha,\beta)}{\sum_i p_i}"
    neighbours = _lines(_MINIMUM + mean, least)
    nothing = _lines(rf"\{{Q\in\mathbb B_\rho: Q({event})\ge\varepsilon\}}=\emptyset", least)
    finite = _MINIMUM + _worst(event, r"\ge\varepsilon") + r"<\infty"
    answered = RegimeKind.INFORMATIVE
    return (
        Leaf(f"{prefix}-empty", (fiber, _MASS, "ρ < ρ_min"), RegimeKind.INFEASIBLE, "No distribution", empty, nothing),
        Leaf(f"{prefix}-nearest", (fiber, _MASS, "ρ = ρ_min"), answered, "Nearest neighbours", nearest, neighbours),
        Leaf(f"{prefix}-robust", (fiber, _MASS, "ρ > ρ_min"), answered, _TITLES[prefix], robust, finite),
    )


_TITLES = {"point": "Robust at x₀", "ball": "General case"}
LEAVES = (
    _as_observed(
        "point-observed",
        _POINT,
        "Nothing may move, so only observations whose state was exactly x₀ count. "
        "Real data seldom have one, and without one there is no portfolio.",
    ),
    _blind(
        "point-blind",
        _POINT,
        "ρ > 0",
        "X=x_0",
        "The adversary can nudge all the data off a single point for free.",
    ),
    *_with_mass(
        "point",
        _POINT,
        "onto x₀",
        "X=x_0",
        "The adversary must bring the mass ε onto x₀. With the rest of its budget it picks worse data and moves "
        "their returns. The portfolio that holds up best against this is found by one small cone program.",
    ),
    _as_observed(
        "ball-observed",
        _BALL,
        "Nothing may move, so the portfolio is the best one on the observations in the fiber, taken at face value. "
        "If the fiber holds none, there is no portfolio.",
    ),
    _blind("ball-blind", _BALL, "ρ ≥ ρ_max", _NEAR, "The adversary can afford to push all the data out of the fiber."),
    Leaf(
        "ball-floor",
        (_BALL, _FREE, "ρ < ρ_max"),
        RegimeKind.INFORMATIVE,
        "Some mass stays",
        "The adversary cannot afford to empty the fiber, so some probability stays in it whatever happens. "
        "This is the general case, with that guaranteed mass in place of ε: follow the dashed arrow.",
        _lines(
            _MINIMUM + _worst(_NEAR, r"\ge\underline\varepsilon"),
            rf"\underline\varepsilon=\min_{{{_SHARES}}}"
            r"\Big\{{\textstyle\sum_{I}\frac{p_i}N:\ \sum_{I}d_i\frac{1-p_i}N\le\rho}\Big\}",
        ),
    ),
    *_with_mass(
        "ball",
        _BALL,
        "into the fiber",
        _NEAR,
        "The adversary may pull some data in, push some out and move their returns, but must leave the mass ε in the "
        "fiber. That keeps the worst case finite and tied to the data for every larger ρ, beyond ρ_max too.",
    ),
)
"""The cases of the roadmap, from top to bottom."""
# With ε = 0 and ρ < ρ_max the problem is the general one at ε = ε̲.
DASHED = ("ball-floor", "ball-robust")
"""The keys of the two cases that pose the same problem."""
BY_KEY = {leaf.key: leaf for leaf in LEAVES}


def find_leaf(sample: Sample, model: OptimalTransport) -> Leaf:
    """The leaf that `model` lands in on `sample`.

    Examples
    --------
    >>> find_leaf(Sample([1, 2], [0.1, 0.2], x0=[0]), OptimalTransport(0.5, gamma=0, eps=0.5)).title
    'Nearest neighbours'
    """
    model = model.resolved(sample)
    regime = model.regime(sample)
    if model.eps and regime.kind is RegimeKind.INFEASIBLE:
        end = "empty"
    elif model.eps:
        end = "nearest" if model.rho <= regime.rho_min * (1 + _ROUNDING) else "robust"
    elif not model.rho:
        end = "observed"
    else:
        end = "floor" if regime.kind is RegimeKind.INFORMATIVE else "blind"
    return BY_KEY[f"{'ball' if model.gamma else 'point'}-{end}"]


def leaf_setting(sample: Sample, leaf: Leaf, near: Setting | OptimalTransport | None = None) -> Setting:
    """Parameters that land in `leaf` on `sample`, with the γ and ε of `near` where those will do.

    Raises a DataError if the sample cannot reach the leaf, as when every day has the state x0.

    Examples
    --------
    >>> leaf_setting(Sample([1, 2], [0.1, 0.2], x0=[0]), BY_KEY["point-robust"]).stated
    OptimalTransport(rho=Multiple(1.5), gamma=0.0, eps=0.2, support=None)
    """
    near = Setting(0, 0, 0) if near is None else replace(Setting.of(near), rho_as_move=False)
    fiber, mass, _ = leaf.path
    fibers = [replace(near, gamma=0.0)]
    if fiber == _BALL:
        # Ties can leave a share of days with no width, or with every day on the boundary.
        sizes = [sample.costs.max() / 2, sample.costs.max() * 2, 1.0]
        fibers = [near, *(Setting(0, share, 0, gamma_as_share=True) for share in (0.05, 0.1, 0.25, 0.5))]
        fibers += [Setting(0, float(size), 0) for size in sizes]
    masses = [0.0] if mass == _FREE else [near.eps, 0.2, 0.5, 1.0]
    landed = [
        setting
        for each in fibers
        for eps in masses
        if find_leaf(sample, (setting := _radius(sample, leaf, replace(each, eps=eps))).model(sample)) is leaf
    ]
    if not landed:
        raise DataError(
            f"No parameters reach “{', '.join(leaf.path)}” on this data: every {sample.period} has the state x₀, "
            "so filling the fiber costs nothing. Override x₀, or use a covariate that varies."
        )
    return next((setting for setting in landed if _typical(sample, leaf, setting)), landed[0])


def _radius(sample: Sample, leaf: Leaf, setting: Setting) -> Setting:
    """`setting` with the ρ that leads to `leaf`, if any does."""
    regime = setting.stated.regime(sample)
    end = leaf.key.partition("-")[2]
    if regime.rho_min:
        return replace(setting, rho={"empty": 0.5, "nearest": 1.0}.get(end, 1.5), rho_as_multiple=True)
    radius = {"floor": regime.rho_max / 2, "blind": 2 * regime.rho_max or 0.1, "robust": 0.1}.get(end, 0.0)
    return replace(setting, rho=float(np.format_float_scientific(radius, 1)), rho_as_multiple=False)


def _typical(sample: Sample, leaf: Leaf, setting: Setting) -> bool:
    """Whether the threshold that the leaf is about is above zero, so that there is something to see."""
    regime = setting.stated.regime(sample)
    return (regime.rho_min if leaf.path[1] == _MASS else regime.rho_max) > 0
