"""Judge the volatility forecast and the volatility target, for docs/risk.md.

    python -m benchmarks.forecast [--out DIR] [PART ...]

It needs ../shared, and the part "garch" needs the extra "benchmarks". The forecast was developed on the holding periods
that had ended by 2015, in the American markets alone. The score is QLIKE, x − log x − 1 for x = realised over forecast
variance, and lower is better. In brackets is the Newey–West t of the excess over the forecast with the VIX.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.forecast_cases import ABROAD, EQUAL, MAIN, RECOMMENDED, SHORTS, Case, cases, market_of, read
from benchmarks.forecast_variants import VARIANTS, past_of
from benchmarks.rule import table
from otcore import Constraints, FixedWeights, MeanCVaR, MeanVariance, Strategy
from otcore._forecaster import Forecaster
from otcore._past import Past
from otcore._volatility import moving_mean
from otcore.desk import forecast, propose
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.evaluation.significance import paired_tests
from otcore.market import Market

MIX = Strategy(FixedWeights({"US_equity": 0.6, "UST10y": 0.4}), MeanVariance(0))
SPANS = {
    "to 2015": lambda rows: rows[rows["early"] & rows["market"].isin(MAIN)],
    "from 2016": lambda rows: rows[~rows["early"] & rows["market"].isin(MAIN)],
    "all dates": lambda rows: rows[rows["market"].isin(MAIN)],
    "abroad": lambda rows: rows[rows["market"].isin(ABROAD)],
}


def qlike(realised: pd.Series, expected: pd.Series) -> pd.Series:
    ratio = np.maximum(realised / expected, 1e-4)
    return ratio - np.log(ratio) - 1


def forecaster(market: Market, case: Case) -> Forecaster:
    sample = case.strategy.varied(outliers="keep", move_scale="equal").sample(market, case.date)
    return case.strategy._forecaster(sample, market._past(case.date, sample))


def seeing(ahead: Forecaster, covariates: pd.DataFrame, periods: int | None = None) -> Forecaster:
    """`ahead` with other covariates, and with only the last `periods` of its past."""
    returns = ahead.past.returns.iloc[-periods if periods else 0 :]
    return replace(ahead, past=Past(returns, covariates.reindex(returns.index)))


def decoys(dates: pd.DatetimeIndex, seed: int) -> pd.DataFrame:
    """A trending price, a random walk that crosses zero, and two slow indicators. None tells anything."""
    noise = np.random.default_rng(seed).standard_normal((len(dates), 4))
    columns = [np.exp((3e-4 + 0.01 * noise[:, 0]).cumsum()), noise[:, 1].cumsum(), *moving_mean(noise[:, 2:], 34).T]
    return pd.DataFrame(np.column_stack(columns), dates)


def judged(market: Market, decided: Iterable[Case], periods: int | None = None) -> pd.DataFrame:
    """A row for each decision, with the variance that followed and each forecast of it, for one period."""
    rows = []
    for seed, case in enumerate(decided):
        ahead, year = forecaster(market, case), market.periods_per_year
        states = {"VIX": market.covariates, "own past": market.covariates[[]], "decoys": decoys(market.dates, seed)}
        found = {name: seeing(ahead, x, periods).total(case.weights) for name, x in states.items()}
        window = ahead.past.returns[case.weights.index].iloc[-(periods or market.usual_window(case.date)) :]
        rows.append(
            {"date": case.date, "early": case.early, "realised": case.realised, "ordinary": case.ordinary}
            | {"historical": (window @ case.weights).var(), "high": found["VIX"].high_volatility ** 2 / year}
            | {name: x.volatility**2 / year for name, x in found.items()}
            | {"tail": case.following / found["VIX"].cvar}
        )
    return pd.DataFrame(rows)


@cache
def main_rows(folder: Path) -> pd.DataFrame:
    every = (judged(market_of(name), cases(folder, name)).assign(market=name) for name in (*MAIN, *ABROAD))
    return pd.concat(every, ignore_index=True)


def cell(rows: pd.DataFrame, name: str) -> str:
    """Markets count alike in the mean. For the t, the losses of each calendar month are averaged over the markets."""
    losses = pd.DataFrame({x: qlike(rows["realised"], rows[y]) for x, y in (("theirs", name), ("ours", "VIX"))})
    mean = f"{losses['theirs'].groupby(rows['market']).mean().mean():.3f}"
    monthly = losses.groupby([rows["date"].dt.to_period("M"), rows["market"]]).mean().groupby(level=0).mean()
    return mean if name == "VIX" else f"{mean} ({paired_tests(monthly, 'ours', 2)['t'].iloc[0]:z.1f})"


def scores(title: str, groups: Iterable[tuple[str, pd.DataFrame]], names: list[str]) -> None:
    def row(label: str, rows: pd.DataFrame) -> list[str]:
        exceeded, ratio = 100 * (rows["realised"] > rows["high"]).mean(), (rows["realised"] / rows["VIX"]).mean()
        tail = MeanCVaR(0).expected(np.concatenate(rows["tail"].tolist()))
        return [label, *(cell(rows, name) for name in names), f"{exceeded:.1f} %", f"{ratio**0.5:.2f}", f"{tail:.2f}"]

    head = ["", *names, "bound exceeded", "realised / forecast volatility", "the same for CVaR"]
    table(title, head, (row(*group) for group in groups))


def by_span(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for span, chosen in SPANS.items():
        yield from ((f"{name}, {span}", some) for name, some in chosen(rows).groupby("market", sort=False))
        yield f"**pooled, {span}**", chosen(rows)
    yield "**pooled, everything**", rows
    yield "**pooled, unseen**", pd.concat([SPANS["from 2016"](rows), SPANS["abroad"](rows)])


def headline(folder: Path) -> None:
    names = ["historical", "ordinary", "own past", "decoys", "VIX"]
    scores("The recommended portfolio", by_span(main_rows(folder)), names)


def garch(folder: Path) -> None:
    """Each is fitted afresh on every date, to the whole history of that date's weights."""
    from arch import arch_model

    def forecasts(name: str, asymmetric: bool) -> Iterator[float]:
        market = market_of(name)
        for case in cases(folder, name):
            returns = (market.returns.loc[: case.date, case.weights.index] @ case.weights).dropna().to_numpy()
            fit = arch_model(returns / returns.std(), o=int(asymmetric)).fit(disp="off", show_warning=False)
            yield returns.var() * fit.forecast(horizon=market.usual_holding).variance.iloc[-1].mean()

    rows, kinds = main_rows(folder).copy(), {"GARCH": False, "GJR-GARCH": True}
    for label, asymmetric in kinds.items():
        if not (path := folder / f"{label}.npy").exists():
            np.save(path, [x for name in (*MAIN, *ABROAD) for x in forecasts(name, asymmetric)])
        rows[label] = np.load(path)
    scores("Against GARCH", by_span(rows), [*kinds, "VIX"])


def other_data(folder: Path) -> None:
    def groups() -> Iterator[tuple[str, pd.DataFrame]]:
        for label, name, strategy, rule, periods in (
            ("with shorts", "industries", SHORTS, None, None),
            ("with shorts", "stocks", SHORTS, None, None),
            ("equal weights", "industries", EQUAL, None, None),
            ("one year of history", "industries", RECOMMENDED, None, 252),
            *(("weekly", name, RECOMMENDED, "W-FRI", None) for name in ("industries", "asset_classes")),
            *(("monthly", name, RECOMMENDED, "ME", None) for name in ("industries", "asset_classes")),
        ):
            rows = judged(market_of(name, rule), cases(folder, name, strategy, rule), periods)
            yield f"{name}, {label}", rows.assign(market=name)

    scores("Other portfolios and data, all dates", groups(), ["historical", "ordinary", "own past", "decoys", "VIX"])


def indicators(folder: Path) -> None:
    """The VIX beside a yield, an oil price that was once negative, and two trending indices. They begin in 2000."""

    def row(name: str) -> list[str]:
        market, rows = market_of(name), []
        for case in (x for x in cases(folder, name) if x.date >= side.index[0]):
            ahead = forecaster(market, case)
            found = (seeing(ahead, x).total(case.weights).volatility for x in (side[[]], side[["VIX"]], side))
            rows.append([qlike(252 * case.realised, x**2) for x in found])
        return [name, *(f"{x:.3f}" for x in np.mean(rows, axis=0))]

    side = read("side_information")
    table("Five real indicators", ["", "own past", "VIX", "all five"], map(row, MAIN))


def tracking(folder: Path) -> None:
    """Ten industries at a time track the mean of all 49."""
    market, rng, rows = market_of("industries"), np.random.default_rng(0), []
    index = market.returns.mean(axis=1)
    for case in cases(folder, "industries"):
        assets = list(rng.choice(case.weights.index, 10, replace=False))
        strategy = Strategy.recommended(assets=assets, constraints=Constraints(benchmark=index))
        proposal, future = propose(market, strategy, None, case.date), market.future(case.date, 21, assets)
        realised = (future.fillna(0.0) @ proposal.weights[assets] - index[future.index]).var() * 252
        rows.append({"realised": realised, **forecast(proposal).figures.loc["proposed"] ** 2})
    found = pd.DataFrame(rows)
    losses = [f"{qlike(found['realised'], found[f'{x}tracking_error']).mean():.3f}" for x in ("", "expected_")]
    exceeded = f"{100 * (found['realised'] > found['high_tracking_error']).mean():.1f} %"
    table("Tracking error, all dates", ["ordinary", "forecast", "bound exceeded"], [[*losses, exceeded]])


def imagined(folder: Path) -> None:
    """Each date is told the next month's VIX, and judged on the month after that."""

    def row(name: str) -> list[str]:
        market, rows = market_of(name), []
        for case in (x for x in cases(folder, name) if x.early):
            ahead, future = forecaster(market, case), market.future(case.date, 42, case.weights.index).fillna(0.0)
            state, edited = market.covariates.loc[future.index[20]], ahead.past.covariates.copy()
            edited.iloc[-1] = state
            ways = ahead, seeing(ahead, edited), replace(ahead, past=ahead.past.imagining(state.to_dict()))
            realised = 252 * (future[21:] @ case.weights).var()
            rows.append([qlike(realised, x.total(case.weights).volatility ** 2) for x in ways])
        return [name, *(f"{x:.3f}" for x in np.nanmean(rows, axis=0))]

    head = ["", "not told", "the direct effect alone", "own variance moves too"]
    table("An imagined state, to 2015", head, map(row, MAIN))


def variants(folder: Path) -> None:
    """They were also compared with shorts, on weekly, monthly and short data, and with decoys."""
    groups = {name: (market_of(name), cases(folder, name)) for name in MAIN}
    groups["industries, with shorts"] = market_of("industries"), cases(folder, "industries", SHORTS)
    pasts = {name: [(past_of(m, x), x.realised) for x in some if x.early] for name, (m, some) in groups.items()}
    rows = (
        [label, *(f"{np.mean([qlike(y, variant(x)[0]) for x, y in some]):.3f}" for some in pasts.values())]
        for label, variant in VARIANTS.items()
    )
    table("Every variant, to 2015", ["", *pasts], rows)


def target(folder: Path) -> None:
    """Monthly, with cash at the bill rate. The rival scales by the volatility under a half-life of 63 or 21 days."""

    def row(name: str, strategy: Strategy, level: float) -> list[str]:
        market, rate = market_of(name), 252 * read("asset_classes")["Tbill"]
        settings = BacktestSettings(strategies={"it": strategy.varied(volatility_target=level)}, risk_free=rate)
        backtest = run_backtest(market, MeanVariance(0), settings)
        assert backtest.targets is not None
        returns, decided = 100 * backtest.equity["it"].pct_change().dropna(), backtest.targets["date"]
        whole = market.returns.fillna(0.0) @ strategy.decide(market).weights
        series = [returns]
        for life in (63, 21):
            share = np.minimum(level / np.sqrt(252 * whole.ewm(halflife=life).var()), 1)[decided]
            series.append((share.reindex(whole.index).ffill().shift() * whole)[returns.index])
        cells = [
            " / ".join(f"{x[span].std() * 252**0.5 / level:.2f}" for span in (slice(None), slice("2016", None)))
            for x in series
        ]
        return [
            f"{name}, {strategy.label}",
            f"{level:g} %",
            f"{100 * (backtest.targets['cash'] > 0).mean():.0f} %",
            *cells,
        ]

    rows = [("asset_classes", MIX, 5.0), ("asset_classes", MIX, 8.0), ("asset_classes", EQUAL, 4.0)]
    rows += [(name, EQUAL, 8.0) for name in ("stocks", "industries", "size_investment", *ABROAD)]
    head = ["", "target", "it binds", "the forecast", "EWMA(63)", "EWMA(21)"]
    table("Realised volatility over the target, on all dates / from 2016", head, (row(*x) for x in rows))


def speed(folder: Path) -> None:
    def timed(call: Callable[[], object]) -> str:
        began = time.process_time()
        for _ in range(20):
            call()
        return f"{50 * (time.process_time() - began):.1f} ms"

    def row(name: str, strategy: Strategy) -> list[str]:
        proposal = propose(market := market_of(name), strategy)

        def alone() -> object:
            return strategy._forecaster(proposal.sample, market._past(proposal.date, proposal.sample)).total(weights)

        weights = proposal.weights
        return [f"{name}, {(weights.abs() > 1e-6).sum()} positions", timed(alone), timed(lambda: forecast(proposal))]

    rows = [row("industries", RECOMMENDED), row("stocks", RECOMMENDED), row("stocks", EQUAL)]
    table("CPU time", ["", "one forecast", "all of `forecast`, with its worst cases"], rows)


def main() -> None:
    parts = {
        part.__name__: part
        for part in (headline, garch, other_data, indicators, tracking, target, speed, imagined, variants)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", choices=[[], *parts], metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keeps the weights; empty it when otcore changes")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in options.parts or parts:
            parts[name](folder)


if __name__ == "__main__":
    main()
