"""Five steps on the toy market. tests/teaching/test_lesson.py checks each claim in their text against the solver."""

from dataclasses import dataclass

from otcore.models import OptimalTransport
from otcore.teaching._toy import Scene, toy_scene


@dataclass(frozen=True)
class Step:
    """One step of the lesson. `text`, `question` and `answer` are Markdown; `models` are the stills of its film.

    The film rests on the still `opens_on`, which shows the step's point, until it is played.
    """

    key: str
    title: str
    text: str
    question: str
    answer: str
    models: tuple[OptimalTransport, ...]
    opens_on: int = 0

    def scenes(self) -> list[Scene]:
        return [toy_scene(model) for model in self.models]


def _growing(radii: tuple[float, ...], eps: float) -> tuple[OptimalTransport, ...]:
    return tuple(OptimalTransport(rho, 1.0, eps) for rho in radii)


_PAST_THE_EDGE = (0, 0.01, 0.02, 0.03, 0.045, 0.06, 0.08, 0.1, 0.12, 0.128, 0.13, 0.2, 0.3)

LESSON = (
    Step(
        "condition",
        "Why condition?",
        "Each dot is a past day. Over all twelve, stocks earned more, and the best portfolio is **75 % stocks**.\n\n"
        "But today fear is high. Narrow the **fiber**, the band of days like today, to the size **γ = 1**, "
        "and four days remain. "
        "On them the best portfolio is **all gold**.",
        "Why not narrow the fiber further still?",
        "The days run out. At γ = 0.05 one is left, and at γ = 0 none: there is nothing to learn from.",
        tuple(OptimalTransport(0.0, gamma, 0.0) for gamma in (25, 18, 14, 11, 8, 6, 4, 3, 2, 1)),
    ),
    Step(
        "robust",
        "Why be robust?",
        "All gold, on the evidence of four days? Let an **adversary** rewrite them on a budget **ρ**, "
        "keeping four in the fiber.\n\n"
        "It pushes gold's good days out, pulls bad ones in and moves the returns. "
        "The portfolio that resists best spreads out: **38 % stocks** at ρ = 0.8.",
        "Where do the weights end up as ρ grows without limit?",
        "At **half and half**. Moving returns hurts a concentrated portfolio most, and at last nothing else counts.",
        _growing((0, 0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8), 1 / 3),
        opens_on=13,
    ),
    Step(
        "infeasible",
        "Why can ρ be too small?",
        "Now demand that **half** the probability lies in the fiber: **ε = 0.5**, or six days. Only four are there.\n\n"
        "Pulling in the two nearest costs **ρ_min = 0.083**. On a smaller budget no distribution qualifies, "
        "and there is **no portfolio**.",
        "At exactly ρ_min, how far do the returns move?",
        "Not at all: pulling takes the whole budget. The portfolio is simply the best one on the **six nearest days**.",
        _growing((0, 0.01, 0.02, 0.03, 0.045, 0.06, 0.07, 0.08, 1 / 12, 0.1, 0.13, 0.16, 0.2), 0.5),
        opens_on=3,
    ),
    Step(
        "uninformative",
        "Why can ε = 0 say nothing?",
        "Demand no mass in the fiber: **ε = 0**. For **ρ_max = 0.128** the adversary can push all four days out.\n\n"
        "Past that, it slips in a sliver of probability with a ruinous return. The sliver is all there is to "
        "condition on: **the data no longer matter**.",
        "Does the worst-case loss climb smoothly to infinity?",
        "No, it **jumps**. Just below ρ_max it is only 1.2, since emptying the fiber is still out of reach. "
        "Past ρ_max it is infinite.",
        _growing(_PAST_THE_EDGE, 0.0),
        opens_on=11,
    ),
    Step(
        "mended",
        "How does ε > 0 fix it?",
        "The same budgets, but now **ε = 0.25**: three days' worth must stay in the fiber.\n\n"
        "A sliver will not do, and moving three whole days is costly. The loss stays **finite past ρ_max**, "
        "and the portfolio still leans to gold.",
        "Is a larger ε more cautious, or less?",
        "**Less.** It ties the adversary's hands, so the worst-case loss can only fall. "
        "But ask too much, and you are back at step 3.",
        _growing(_PAST_THE_EDGE, 0.25),
        opens_on=11,
    ),
)
"""The steps of the lesson, in order."""
