"""A proposal's tables in percent and under readable headings, as the page and the report show them."""

import math

import numpy as np
import pandas as pd

from otcore._limits import PORTFOLIO
from otcore.constraints import Constraints
from otcore.desk._decision import SMALLEST
from otcore.desk._forecast import Forecast
from otcore.desk._orders import Orders
from otcore.desk._proposal import Proposal
from otcore.desk._robustness import Robustness
from otcore.desk._track_record import TrackRecord
from otcore.desk.journal import RecordedDecision

__all__ = ["breaches", "contributions", "frontier", "held", "limits", "orders", "paired", "record", "risk", "trades"]

_SIDES = {"current": "Held now", "proposed": "Proposed"}
_CHANGES = {
    "return_change": "estimated return",
    "volatility_change": "volatility",
    "tracking_error_change": "tracking error",
}
_KINDS = {
    "expected_": "Forecast {}",
    "high_": "90 % upper bound of {}",
    "historical_": "Historical {}",
    "": "Model's estimate of {}",
    "worst_": "Model's worst-case {}",
}


def _headings(measure: str, words: str) -> dict[str, str]:
    return {prefix + measure: heading.format(words) for prefix, heading in _KINDS.items()}


_VOLATILITY = {"realised_volatility": "Realised volatility (% a year)"} | _headings(
    "volatility", "volatility (% a year)"
)
_YEARLY = {"mean": "Estimated mean (% a year)"} | _VOLATILITY | _headings("tracking_error", "tracking error (% a year)")


def held(proposal: Proposal) -> pd.DataFrame:
    """The current and proposed weight of every asset, in percent. The largest proposed weight comes first."""
    table = pd.DataFrame({"current": proposal.current, "proposed": proposal.weights})
    table = 100 * table[table.abs().max(axis=1) >= SMALLEST]
    return table.round(4).sort_values(["proposed", "current"], ascending=False)


def contributions(forecast: Forecast) -> pd.DataFrame:
    """Each asset's contribution to volatility, if it has one. The largest proposed contribution comes first."""
    table = forecast.contributions.round(4)
    return table[table.any(axis=1)].sort_values(["proposed", "current"], ascending=False)


def paired(table: pd.DataFrame, subject: str, unit: str = "%") -> pd.DataFrame:
    """`table` with readable headings in place of its columns "current" and "proposed"."""
    return _clean(table.rename(columns={side: f"{name} ({unit})" for side, name in _SIDES.items()}), subject)


def risk_measures(forecast: Forecast, period: str) -> pd.DataFrame:
    """A row for each measure of risk that the model has, and a column for each portfolio."""
    return _risk(forecast.figures, _cvar(forecast, period))


def as_recorded(decision: RecordedDecision) -> dict[str, pd.DataFrame]:
    """The tables that the journal stored with a decision's orders, by title."""
    rows = decision.holdings.positions
    columns = {"Shares": rows["shares"], "Price": rows["price"], "Value": rows["value"].round(2)}
    return {
        "Holdings before the orders": _clean(
            pd.DataFrame(columns | {"Weight (%)": (100 * rows["weight"]).round(2)}), "Asset"
        ),
        "Risk forecast": _risk(decision.forecast, "CVaR (% loss per period)").round(2),
        "Compliance": compliance(decision),
    }


def _risk(figures: pd.DataFrame, cvar: str) -> pd.DataFrame:
    names = _YEARLY | _headings("cvar", cvar)
    figures = figures.filter(list(names)).drop(columns="mean").dropna(how="all", axis=1)
    return _clean(figures.rename(index=_SIDES, columns=names).T, "Measure")


def trades(proposal: Proposal, found: Robustness) -> pd.DataFrame:
    """Each trade with its range over the robustness tests, and its verdict."""
    shares = {"holding": "Held (%)", "target": "Proposed (%)", "trade": "Trade (%)"}
    shares |= {"low": "Lowest (%)", "high": "Highest (%)", "agree": "Same sign (%)"}
    table = proposal.trades.join(found.table.drop(columns="trade"))
    words = {"Verdict": table["verdict"].map(str.capitalize), "Sensitive to": table["sensitive_to"]}
    words |= {"Required by": table["required_by"]} if table["required"].any() else {}
    return _clean((100 * table[list(shares)]).rename(columns=shares).assign(**words), "Asset")


def orders(placed: Orders) -> pd.DataFrame:
    """The orders, without the date and the model that each row of their file has."""
    table = placed.table.set_index("asset").rename_axis("Asset")
    shown = table[["side", "shares", "price", "amount", "cost"]].rename(columns=str.capitalize)
    if "quote" in table:
        shown = shown.assign(Quote=table["quote"], **{"Quoted in": table["quote_currency"]})
    return shown.assign(
        Side=table["side"].map(str.capitalize), **{"Weight after (%)": (100 * table["weight"]).round(4)}
    )


def compliance(placed: Orders | RecordedDecision) -> pd.DataFrame:
    """Each limit beside its value after the orders."""
    return checks(placed.compliance, ordered=True)


def checks(table: pd.DataFrame, ordered: bool) -> pd.DataFrame:
    """A table like `Orders.compliance`, measured after the orders if `ordered`, or else on the proposed weights."""
    shown = _of_limits(table).assign(**{"After the orders" if ordered else "Proposed": _amounts(table, "value")})
    return shown.assign(Status=table["status"].str.capitalize().to_numpy(), Note=table["note"].to_numpy())


def standing(limits: Constraints, weights: pd.Series) -> pd.DataFrame:
    """Each limit beside its value at `weights`. Those that bind come first."""
    rows = [(x.title, x.subject, x.level, x.in_percent, value, binds) for x, value, binds in limits._measured(weights)]
    table = pd.DataFrame(rows, columns=["title", "subject", "limit", "in_percent", "value", "binds"])
    table = table.sort_values("binds", ascending=False, kind="stable")
    return _of_limits(table).assign(Value=_amounts(table, "value"), Binds=table["binds"].to_numpy(dtype=bool))


def breaches(placed: Orders) -> pd.DataFrame:
    """The limits that the orders breach."""
    table, names = placed.breaches, {"limit": "Limit (%)", "value": "After the orders (%)", "beyond": "Beyond (points)"}
    factors = placed.compliance.get("in_percent", pd.Series(dtype=bool)).reindex(table.index, fill_value=True)
    numbers = table[list(names)].mul(np.where(factors, 100, 1), axis=0).rename(columns=names)
    shown = table[["subject"]].map(str).set_axis(["On"], axis=1).join(numbers)
    return _clean(shown.set_axis(table["constraint"].map(str.capitalize)), "Constraint")


def shadow_prices(binding: pd.DataFrame) -> pd.DataFrame:
    """The result of `binding_limits`."""
    shown = _of_limits(binding).assign(**{"Loosened by": _amounts(binding, "step")})
    return _clean(shown.assign(**_changes(binding)), "Constraint")


def _of_limits(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "Applies to": ["Portfolio" if x == PORTFOLIO else str(x) for x in table["subject"]],
        "Limit": _amounts(table, "limit"),
    }
    return pd.DataFrame(columns, pd.Index(table["title"], name="Constraint"))


def _amounts(table: pd.DataFrame, column: str) -> list[str]:
    """As text, since weights, exposures and counts share the column. A small breach gets the digits that show it."""

    def amount(x: float, share: bool, beyond: float) -> str:
        decimals = max(2, -math.floor(math.log10(100 * beyond))) if beyond > 0 else 2
        return f"{100 * x:z.{decimals}f} %" if share else f"{x:z.{5 if beyond <= 0 else 8}g}"

    rows = zip(table[column], table["in_percent"], table.get("beyond", np.zeros(len(table))), strict=True)
    return ["" if np.isnan(row[0]) else amount(*row) for row in rows]


def efficient_frontier(points: pd.DataFrame) -> pd.DataFrame:
    """The result of `risk_frontier`."""
    table = points.set_index("portfolio").rename(
        index=_SIDES | {"frontier": "Efficient frontier"}, columns=_YEARLY | {"eta": "η"}
    )
    return _clean(table.dropna(how="all", axis=1), "Portfolio")


def past_forecasts(past: TrackRecord) -> pd.DataFrame:
    """The forecasts of volatility and what followed, by date."""
    table = past.table.filter(list(_VOLATILITY)).dropna(how="all", axis=1).rename(columns=_YEARLY)
    return _clean(table.set_axis(table.index.strftime("%Y-%m-%d")), "Decided on")


def risk(forecast: Forecast, period: str) -> pd.DataFrame:
    """A row for each measure of risk that the model has, and a column for each portfolio."""
    return risk_measures(forecast, period).rename(index=_stable_headings(_cvar(forecast, period)))


def frontier(points: pd.DataFrame) -> pd.DataFrame:
    """The result of `risk_frontier`."""
    return efficient_frontier(points).rename(index={"Efficient frontier": "Frontier"}, columns=_stable_headings())


def record(past: TrackRecord) -> pd.DataFrame:
    """The forecasts of volatility and what followed, by date."""
    return past_forecasts(past).rename(columns=_stable_headings())


def limits(binding: pd.DataFrame) -> pd.DataFrame:
    """The result of `binding_limits`. The gain is in the model's objective, and the changes are in the portfolio."""
    unit = "".join(f" (points of {unit})" for unit in binding["unit"].unique())
    table = {"On": binding["subject"].map(str), "Limit (%)": binding["limit"] * np.where(binding["in_percent"], 100, 1)}
    table |= {f"One point more would gain{unit}": binding["gain"], **_changes(binding)}
    return _clean(pd.DataFrame(table).set_axis([x.capitalize() for x in binding["constraint"]]), "Constraint")


def _stable_headings(cvar: str = "CVaR") -> dict[str, str]:
    """Programs index the public tables by their headings, so those keep the wording that they were released with."""
    measures = "volatility (% a year)", "tracking error (% a year)", cvar
    plain = {_KINDS[""].format(words): words[0].upper() + words[1:] for words in measures}
    return plain | {_KINDS["worst_"].format(words): f"Worst-case {words}" for words in measures}


def _cvar(forecast: Forecast, period: str) -> str:
    return f"CVaR (% lost in the worst {100 * forecast.tau:g} % of {period}s)"


def _changes(binding: pd.DataFrame) -> dict[str, np.ndarray]:
    return {f"Change in {name} (points a year)": binding[x].to_numpy() for x, name in _CHANGES.items() if x in binding}


def _clean(table: pd.DataFrame, subject: str) -> pd.DataFrame:
    """Rounded to four decimals, which removes the solver's numerical noise."""
    floats = table.select_dtypes(float).columns
    return table.assign(**{name: table[name].round(4) + 0.0 for name in floats}).rename_axis(subject)
