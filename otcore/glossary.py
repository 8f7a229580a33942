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
    "covariate": Term(
        "Side information, or covariates",
        "Indicators known at each close, such as the VIX. Their values at one close are the market's state.",
    ),
    "state": Term("State x₀", "The side information on the decision date. The portfolio is chosen for this state."),
    "window": Term("Window", "The past {period}s that a decision learns from. Nothing later is seen."),
    "half_life": Term("Half-life", "The age at which a {period} counts half as much as the latest one."),
    "block": Term("Block", "The {period}s after a decision, on which the portfolio is judged."),
    "fiber": Term(
        "Fiber",
        "The states close to x₀, and so the similar {period}s: those of the window that resemble the decision date.",
    ),
    "gamma": Term("Fiber size γ", "How close to x₀ a state must be to lie in the fiber. At 0 the fiber is x₀ alone."),
    "eps": Term(
        "Fiber mass ε",
        "The least share of the past that must count as similar. Where the fiber holds less, the nearest {period}s "
        "are pulled in.",
    ),
    "adversary": Term(
        "Adversary",
        "An imagined opponent who rewrites the past to hurt the portfolio: it swaps {period}s in and out of the fiber "
        "and moves their returns. The portfolio is the one that it can hurt least.",
    ),
    "transport": Term(
        "Optimal transport",
        "The way in which a rewriting of the past is priced: by how far states and returns are moved, on average.",
    ),
    "rho": Term("Ambiguity radius ρ", "The adversary's budget. More is more cautious, and spreads the weights."),
    "rho_min": Term(
        "Least radius ρₘᵢₙ",
        "What it costs to pull the share ε of the past into the fiber. A smaller ρ has no answer. It is high when "
        "the state is unusual.",
    ),
    "rho_max": Term(
        "Emptying radius ρₘₐₓ",
        "What it costs to push every {period} out of the fiber. It matters only at ε = 0, and is no upper limit "
        "otherwise. Pushing out can be cheaper than pulling in, so it can lie below ρₘᵢₙ.",
    ),
    "move": Term(
        "Move",
        "ρ stated as how far the fiber's returns can be moved once it is filled: ρ = ρₘᵢₙ + ε · move².",
    ),
    "eps_floor": Term(
        "Guaranteed mass ε̲",
        "The share of the past that the adversary cannot afford to push out of the fiber. It matters only at ε = 0.",
    ),
    "informative": Term("Informative", "There is a portfolio, and it rests on the data."),
    "infeasible": Term("Infeasible", "ρ is too small to fill the fiber, so there is no portfolio."),
    "uninformative": Term(
        "Uninformative", "With ε = 0 the adversary can empty the fiber, so the data say nothing about the portfolio."
    ),
    "loss": Term(
        "Loss",
        "The score that a model minimises: risk (variance or CVaR) less η times the mean return. Lower is better. "
        "It is not money lost: a loss of 2 is no return of −2 %.",
    ),
    "worst_case": Term(
        "Worst case", "The rewritten past on which the portfolio's loss is highest. It is not a bound on the future."
    ),
    "realised_loss": Term("Realised loss", "The loss on the returns that followed a decision. Lower is better."),
    "volatility": Term("Volatility", "The standard deviation of returns, in percent."),
    "forecast": Term(
        "Forecast volatility",
        "The volatility to expect over the next holding period, given the portfolio's own past and today's state.",
    ),
    "cvar": Term("CVaR", "Conditional value at risk: the mean fall over the worst share τ of {period}s, in percent."),
    "tail_excess": Term(
        "Tail excess",
        "How far the worst share τ of returns lie below the threshold of that tail, on average. It is CVaR's last "
        "stretch, and what the paper's tables print as CVaR.",
    ),
    "sharpe": Term("Sharpe ratio", "The mean return over its volatility, scaled to a year. Higher is better."),
    "max_drawdown": Term("Drawdown", "The largest fall of wealth from an earlier peak, in percent."),
    "effective_assets": Term(
        "Effective assets", "The number of equal positions that would be as concentrated: 1 / Σ weight²."
    ),
    "regret": Term("Regret", "How much a portfolio's true loss exceeds the best possible, where the truth is known."),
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
    >>> "| OTCMV, OTCMC | Optimal transport |" in markdown()
    True
    """
    terms = [f"| {term.name} | {meaning(key, period)} |" for key, term in TERMS.items()]
    models = [
        f"| {', '.join(dict.fromkeys(kind.label(loss(0)) for loss in LOSSES.values()))} | {kind.title} |"
        for kind in ALL_MODELS.values()
    ]
    letters = ", ".join(f"{loss.letters} is {loss.title[0].lower()}{loss.title[1:]}" for loss in LOSSES.values())
    key = f"In a short name C is conditional, DR distributionally robust, and the end names the loss: {letters}."
    rule = "|---|---|"
    return "\n".join(["| Term | Meaning |", rule, *terms, "", key, "", "| Short name | Model |", rule, *models, ""])
