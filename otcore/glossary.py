"""The terms of the method in plain words. The dashboard shows them, and docs/glossary.md is `markdown()`."""

from dataclasses import dataclass

from otcore.losses import LOSSES
from otcore.models import ALL_MODELS

__all__ = ["TERMS", "Term", "markdown", "meaning"]


@dataclass(frozen=True)
class Term:
    """A `name` and its `meaning`, in which {period} stands for "day", "week" or "month".

    Examples
    --------
    >>> Term("Window", "The past {period}s.").meaning.format(period="week")
    'The past weeks.'
    """

    name: str
    meaning: str


TERMS = {
    "covariate": Term("Side information, or covariates", "Indicators that are known at each close, such as the VIX."),
    "state": Term("State x₀", "The values of the covariates on the decision date."),
    "window": Term("Window", "The past {period}s from which a portfolio is estimated."),
    "half_life": Term("Half-life", "The age at which a {period} counts half as much as the latest one."),
    "block": Term("Block", "The {period}s after a decision, on which the portfolio is tested."),
    "fiber": Term(
        "Fiber", "The states close to x₀. Past {period}s in the fiber count as similar to the decision date."
    ),
    "gamma": Term("Fiber size γ", "How close to x₀ a state must be to lie in the fiber. At 0 the fiber is x₀ alone."),
    "eps": Term(
        "Fiber mass ε",
        "The minimum share of the past that must count as similar. If the fiber holds less, the nearest {period}s are "
        "pulled in.",
    ),
    "adversary": Term(
        "Adversary",
        "An imagined opponent who changes past data to hurt the portfolio. It moves {period}s into and out of the "
        "fiber, and shifts their returns.",
    ),
    "transport": Term(
        "Optimal transport",
        "A way to price a change to the data by how far states and returns move. It gives the Wasserstein distance.",
    ),
    "rho": Term(
        "Ambiguity radius ρ", "The adversary's budget. A larger ρ gives a more cautious, more diversified portfolio."
    ),
    "rho_min": Term(
        "Minimum radius ρₘᵢₙ",
        "The cost of pulling the share ε of the past into the fiber. It is high when the state is unusual.",
    ),
    "rho_max": Term(
        "Emptying radius ρₘₐₓ",
        "The cost of pushing every {period} out of the fiber. It matters only at ε = 0. Otherwise it does not limit "
        "ρ, and can lie below ρₘᵢₙ.",
    ),
    "move": Term("Move", "A unit for ρ that says how far returns can be shifted: ρ = ρₘᵢₙ + ε · move²."),
    "eps_floor": Term(
        "Guaranteed mass ε̲",
        "The share of the past that the adversary cannot afford to push out of the fiber. It matters only at ε = 0.",
    ),
    "informative": Term("Informative", "A portfolio exists, and it depends on the data."),
    "infeasible": Term("Infeasible", "ρ is below ρₘᵢₙ, so there is no portfolio."),
    "uninformative": Term(
        "Uninformative", "With ε = 0 the adversary can empty the fiber, so the data say nothing about the portfolio."
    ),
    "loss": Term(
        "Loss",
        "The score that a model minimises: variance or CVaR, minus η times the mean return. Lower is better. "
        "It is not money lost.",
    ),
    "worst_case": Term(
        "Worst case", "The changed data on which the portfolio's loss is highest. Future losses can be higher still."
    ),
    "realised_loss": Term("Realised loss", "The loss on the returns that followed a decision. Lower is better."),
    "volatility": Term("Volatility", "The standard deviation of returns, in percent."),
    "forecast": Term(
        "Forecast volatility",
        "The volatility expected over the next holding period, given the portfolio's past returns and today's state.",
    ),
    "cvar": Term("CVaR", "Conditional value at risk, the average percentage loss on the worst share τ of {period}s."),
    "tail_excess": Term(
        "Tail excess",
        "The average loss beyond the value at risk, in the worst share τ of {period}s. The paper's tables call this "
        "CVaR.",
    ),
    "sharpe": Term("Sharpe ratio", "The mean excess return divided by its volatility, annualised."),
    "max_drawdown": Term("Drawdown", "The largest fall in wealth from an earlier peak, in percent."),
    "effective_assets": Term(
        "Effective assets", "The number of equal positions that would be equally concentrated: 1 / Σ weight²."
    ),
    "regret": Term("Regret", "How much a portfolio's true loss exceeds the best possible one, in a simulation."),
}
"""Each term by a short key, in the order in which they build on each other."""


def meaning(key: str, period: str = "day") -> str:
    """The meaning of one of `TERMS`, for data of this `period`.

    Examples
    --------
    >>> meaning("half_life", "week")
    'The age at which a week counts half as much as the latest one.'
    """
    return TERMS[key].meaning.format(period=period)


def markdown(period: str = "day") -> str:
    """Two Markdown tables: the terms, and the short names of the models.

    Examples
    --------
    >>> markdown("week").splitlines()[4]
    '| Window | The past weeks from which a portfolio is estimated. |'
    """
    terms = [f"| {term.name} | {meaning(key, period)} |" for key, term in TERMS.items()]
    models = [
        f"| {', '.join(dict.fromkeys(kind.label(loss(0)) for loss in LOSSES.values()))} | {kind.title} |"
        for kind in ALL_MODELS.values()
    ]
    letters = ", ".join(f"{loss.letters} is {loss.title[0].lower()}{loss.title[1:]}" for loss in LOSSES.values())
    key = f"In short names, C means conditional and DR distributionally robust. The ending is the loss: {letters}."
    rule = "|---|---|"
    return "\n".join(["| Term | Meaning |", rule, *terms, "", key, "", "| Short name | Model |", rule, *models, ""])
