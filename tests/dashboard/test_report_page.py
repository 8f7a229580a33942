"""The report's first page, as a browser lays it out."""

from dataclasses import replace

import pytest
from plotly.offline import get_plotlyjs

from otcore import Constraints, EqualWeight, Group, MeanVariance, Strategy
from otcore.desk import propose
from otcore.desk.report import report

LETTER = (279.4 - 12 - 15) / 25.4 * 96  # pixels between the margins. A4 is taller.
HEIGHT = "document.getElementById('summary').getBoundingClientRect().height"


@pytest.fixture(scope="module")
def crowded(make_market):
    """150 positions, 40 breaches, 12 limits that cannot be checked, and over 50 warnings."""
    market = make_market(130, 110)
    held = {f"UNLISTED FUND {at}": 0.012 for at in range(40)} | dict.fromkeys(market.assets[:30], 0.015)
    groups = [Group(f"Group with an unknown member {at}", [f"A{at}", f"B{at}"], upper=0.1) for at in range(12)]
    limits = Constraints(upper=0.01, excluded=["A20"], groups=groups)
    strategy = Strategy(EqualWeight(), MeanVariance(0), window=120, constraints=limits)
    proposal = propose(market, strategy, held, market.dates[-2], x0={"fear": 21}, worth=1e7)
    written = report(replace(proposal, caveats=("The strategy is not saved",)), rivals={})
    return replace(written, sections=written.sections[:1]).html().replace(get_plotlyjs(), "")


def test_a_crowded_first_page_fits_on_letter_paper_whatever_the_font(browser, crowded):
    with browser.new_page() as page:
        for font in ("Arial, Helvetica", "monospace, Helvetica"):
            page.goto("about:blank")
            page.set_content(crowded.replace("Arial, Helvetica", font))
            assert 0.7 * LETTER < page.evaluate(HEIGHT) <= LETTER, font
        text = page.locator("#summary").inner_text()
    assert all(words in text for words in ("40 limits are breached", "not saved", "Past date", "signature and date"))
