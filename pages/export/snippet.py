"""A Python script that reproduces the weights of a view."""

import io
import zipfile
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import otcore
from otcore.market import BUNDLED
from otcore.parameters import Unit
from pages.common.view import View

_WIDTH = 72


def snippet(view: View) -> str:
    """The script. On the visitor's own data it reads the two files that `archive` packs beside it."""
    chosen = view.settings
    head = "from otcore.market import bundled_market", f"market = bundled_market({chosen.data!r})"
    if chosen.data not in BUNDLED:
        tables = "pd.read_parquet('returns.parquet'), pd.read_parquet('covariates.parquet')"
        options = f"max_gap={view.market.max_gap}, unit='percent'"
        head = "from otcore.market import Market", f"market = Market({tables}, {options})"
    limits = view.constraints
    if limits is not None and not limits.holdings:  # a purchase from cash is free of the turnover limit
        limits = replace(limits, turnover=None)
    strategy = _source(view.chosen.varied(constraints=limits))
    options = f", x0={view.x0}" * bool(view.x0) + f", solver={chosen.solver!r}" * (chosen.solver != "auto")
    pandas = "\nimport pandas as pd" * ("pd." in head[1] + strategy)
    return f"""from otcore import {", ".join(name for name in otcore.__all__ if f"{name}(" in strategy)}
{head[0]}{pandas}

{head[1]}
strategy = {strategy}
solution = strategy.decide(market, '{view.date:%Y-%m-%d}'{options})
print(solution.weights.round(6).to_string())
"""


def _source(value: Any, indent: str = "") -> str:
    """`value` as Python, without what is at its default, and with a line for each part of what is long."""
    inner = indent + "    "
    if is_dataclass(value) and not isinstance(value, Unit):
        given = {x.name: getattr(value, x.name) for x in fields(value) if _is_given(getattr(value, x.name), x.default)}
        start, parts, end = f"{type(value).__name__}(", [f"{k}={_source(x, inner)}" for k, x in given.items()], ")"
    elif isinstance(value, dict):
        start, parts, end = "{", [f"{key!r}: {x!r}" for key, x in value.items()], "}"
    elif isinstance(value, tuple) and any(map(is_dataclass, value)):
        start, parts, end = "[", [_source(x, inner) for x in value], "]"
    elif isinstance(value, pd.Series):  # the returns of an index, by date
        return f"pd.Series({value.tolist()}, pd.to_datetime({value.index.astype(str).tolist()}))".replace("nan", "None")
    else:
        return repr(value.tolist() if isinstance(value, np.ndarray) else value)
    if len(indent + (line := f"{start}{', '.join(parts)}{end}")) <= _WIDTH:
        return line
    return f"{start}\n" + "".join(f"{inner}{part},\n" for part in parts) + indent + end


def _is_given(value: Any, default: Any) -> bool:
    return isinstance(value, pd.Series | np.ndarray) or value != default


def archive(view: View) -> bytes:
    """A zip of the script and the data that it reads."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as folder:
        folder.writestr("weights.py", snippet(view))
        folder.writestr("returns.parquet", view.market.returns.to_parquet())
        folder.writestr("covariates.parquet", view.market.covariates.to_parquet())
    return packed.getvalue()
