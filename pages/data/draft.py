"""What a visitor has loaded and chosen on the Data page. It lives in their session and nowhere else."""

from dataclasses import dataclass, field
from itertools import count
from typing import Any

import streamlit as st

from otcore import DataError
from otcore.market import Assembly, Table, build_market, read_table
from otcore.market.review import bundled_prices
from pages.common.cache import remember

ASSETS, SIDE = "assets", "side"
_KEY = "data_draft"
_numbers = count()


@dataclass
class Source:
    """One file or download. `outcome` is its table, or why there is none."""

    name: str
    outcome: Table | DataError | None = None
    data: bytes | None = None
    options: dict[str, Any] = field(default_factory=dict)
    unit: str | None = None  # where the visitor overrides the guess
    number: int = field(default_factory=lambda: next(_numbers))

    def read(self) -> Table | DataError:
        if self.outcome is None:
            try:
                self.outcome = read_table(
                    self.data or b"", **self.options | {"name": self.options.get("name") or self.name}
                )
            except DataError as error:
                self.outcome = error.with_traceback(None)  # its frames would keep the cells alive
        return self.outcome


@dataclass
class Use:
    """How one column of side information enters the market."""

    used: bool = True
    form: str = "level"
    lag: int = 0


@dataclass
class Draft:
    sources: dict[str, dict[str, Source]] = field(default_factory=lambda: {ASSETS: {}, SIDE: {}})
    uses: dict[str, Use] = field(default_factory=dict)
    max_age: int | None = None
    delisted: bool = False  # whether prices that end in zeros are a total loss
    uploads: int = 0  # changes the uploaders' keys, which empties them
    report: list[tuple[str, str]] = field(default_factory=list)  # of the last download: ticker, what happened

    @property
    def empty(self) -> bool:
        return not any(self.sources.values())

    @property
    def unread(self) -> list[str]:
        return [name for role in self.sources.values() for name, x in role.items() if isinstance(x.read(), DataError)]

    def tables(self, role: str) -> list[Table]:
        read = ((source.read(), source.unit) for source in self.sources[role].values())
        return [table.with_unit(unit) for table, unit in read if isinstance(table, Table)]

    def covariates(self) -> dict[str, Use]:
        names = (name for table in self.tables(SIDE) for name in table.frame.columns)
        return {name: self.uses.setdefault(name, Use()) for name in names}

    def assembly(self) -> Assembly | DataError:
        """The market that the sources make. With side information alone, the assets are the bundled stocks."""
        uses = self.covariates()
        sources = [
            (source.number, source.unit, source.options) for role in self.sources.values() for source in role.values()
        ]

        def build() -> Assembly | DataError:
            try:
                return build_market(
                    self.tables(ASSETS) or Table(bundled_prices(), "20 bundled US stocks", "prices", adjusted=True),
                    self.tables(SIDE),
                    covariates=[name for name, use in uses.items() if use.used] if uses else None,
                    forms={name: use.form for name, use in uses.items()},
                    lag={name: use.lag for name, use in uses.items()},
                    max_age=self.max_age,
                    delisted=self.delisted,
                )
            except DataError as error:
                return error.with_traceback(None)

        return remember("data_assembly", repr((sources, uses, self.max_age, self.delisted)), build, size=1)


def draft() -> Draft:
    return st.session_state.setdefault(_KEY, Draft())
