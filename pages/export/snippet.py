"""A Python script that reproduces the weights of a view."""

import io
import zipfile
from dataclasses import replace

import otcore
from otcore.market import BUNDLED
from pages.common.view import View


def snippet(view: View) -> str:
    """The script. On the visitor's own data it reads the two files that `archive` packs beside it."""
    chosen = view.settings
    head = "from otcore.market import bundled_market", f"market = bundled_market({chosen.data!r})"
    if chosen.data not in BUNDLED:
        tables = "pd.read_parquet('returns.parquet'), pd.read_parquet('covariates.parquet')"
        head = (
            "from otcore.market import Market\nimport pandas as pd",
            f"market = Market({tables}, max_gap={view.market.max_gap})",
        )
    limits = view.constraints
    if limits is not None and not limits.holdings:  # a purchase from cash is free of the turnover limit
        limits = replace(limits, turnover=None)
    strategy = repr(view.strategy.varied(constraints=limits))
    options = f", x0={view.x0}" * bool(view.x0) + f", solver={chosen.solver!r}" * (chosen.solver != "auto")
    return f"""from otcore import {", ".join(name for name in otcore.__all__ if f"{name}(" in strategy)}
{head[0]}

{head[1]}
strategy = {strategy}
solution = strategy.decide(market, '{view.date:%Y-%m-%d}'{options})
print(solution.weights.round(6).to_string())
"""


def archive(view: View) -> bytes:
    """A zip of the script and the data that it reads."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as folder:
        folder.writestr("weights.py", snippet(view))
        folder.writestr("returns.parquet", view.market.returns.to_parquet())
        folder.writestr("covariates.parquet", view.market.covariates.to_parquet())
    return packed.getvalue()
