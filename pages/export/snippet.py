"""A Python script that reproduces the weights of a view."""

import io
import zipfile
from dataclasses import fields
from pprint import pformat

from otcore import Constraints, RegimeKind
from otcore.market import BUNDLED
from pages.common.view import View


def snippet(view: View) -> str:
    """The script. On the visitor's own data it reads the two files that `archive` packs beside it."""
    chosen, market = view.settings, view.market
    names = {"OptimalTransport", type(view.loss).__name__, "classify", "solve"}
    if chosen.data in BUNDLED:
        imports = ["from otcore.market import bundled_market"]
        lines = [f"market = bundled_market({chosen.data!r})"]
    else:
        imports = ["from otcore.market import Market"]
        tables = "pd.read_parquet('returns.parquet'), pd.read_parquet('covariates.parquet')"
        lines = [f"market = Market({tables}, max_gap={market.max_gap})"]
    options = {"window": view.window, "assets": view.assets, "cost": view.cost, "scaling": view.scaling, "x0": view.x0}
    lines.append(_call("sample = market.sample", f"'{view.date:%Y-%m-%d}'", **{k: x for k, x in options.items() if x}))
    lines.append(
        f"gamma = sample.cost_quantile({chosen.gamma!r})"
        if chosen.gamma_unit == "share"
        else f"gamma = {chosen.gamma!r}"
    )
    lines.append(f"eps = {chosen.eps!r}")
    of_least = " * classify(sample, 0, gamma, eps).rho_min" if chosen.rho_unit == "multiple" else ""
    lines += [f"rho = {chosen.rho!r}{of_least}", "print(classify(sample, rho, gamma, eps).explanation)", ""]
    support = extras = ""
    if chosen.bounded:
        names.add("Ellipsoid")
        support = f", support=Ellipsoid.around(sample.returns, {chosen.margin!r})"
    if view.constraints is not None:
        names |= {"Constraints", "Group"} if view.constraints.groups else {"Constraints"}
        given = {field.name: getattr(view.constraints, field.name) for field in fields(Constraints)}
        lines.append(
            _call("constraints = Constraints", **{k: x for k, x in given.items() if x != getattr(Constraints(), k)})
        )
        extras += ", constraints"
    if view.solver != "auto":
        extras += f", solver={view.solver!r}"
    if view.regime.kind is RegimeKind.INFEASIBLE or (view.regime.kind is RegimeKind.UNINFORMATIVE and not support):
        lines.append(f"# This point is {view.regime.kind}, so solve raises an error that says why.")
    lines += [
        f"model = OptimalTransport(rho, gamma, eps{support})",
        f"solution = solve(sample, model, {view.loss!r}{extras})",
        "print(solution.weights.round(6).to_string())",
    ]
    head = [] if chosen.data in BUNDLED else ["import pandas as pd"]
    return "\n".join([*head, f"from otcore import {', '.join(sorted(names))}", *imports, "", *lines, ""])


def archive(view: View) -> bytes:
    """A zip of the script and the data that it reads."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as folder:
        folder.writestr("weights.py", snippet(view))
        folder.writestr("returns.parquet", view.market.returns.to_parquet())
        folder.writestr("covariates.parquet", view.market.covariates.to_parquet())
    return packed.getvalue()


def _call(start: str, *arguments: str, **keywords: object) -> str:
    values = {name: pformat(value, width=90, compact=True, sort_dicts=False) for name, value in keywords.items()}
    parts = [
        *arguments,
        *(f"{name}={text}".replace("\n", "\n" + " " * (5 + len(name))) for name, text in values.items()),
    ]
    line = f"{start}({', '.join(parts)})"
    return line if len(line) <= 110 else start + "(\n" + "".join(f"    {part},\n" for part in parts) + ")"
