"""What a visitor has loaded and chosen on the Data page. It stays in their session until they put it to use."""

from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import streamlit as st

from otcore import DataError, OtcoreError
from otcore.desk.workspace import DataSet, Recipe, Workspace
from otcore.market import Table
from otcore.market.review import bundled_prices
from pages.common import state, workspace
from pages.common.cache import outcome, remember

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
    earlier: dict[str, Any] = field(default_factory=dict)  # the options of the files that this one continues

    def read(self) -> Table | DataError:
        if self.outcome is None:
            options: dict[str, Any] = self.options | {"name": self.options.get("name") or self.name}
            try:
                self.outcome = Recipe(reading=self.earlier).read(self.data or b"", **options)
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
    base: DataSet | None = None  # the workspace's data, if the sources continue it
    continues: bool | None = None  # where the visitor has said whether they do
    made: DataSet | None = None  # what these sources were put to use as

    @property
    def empty(self) -> bool:
        return not any(self.sources.values())

    @property
    def pending(self) -> bool:
        """Whether there is anything to put to use."""
        return not self.empty or (self.base is not None and bool(self._choices()))

    @property
    def unread(self) -> list[str]:
        return [name for role in self.sources.values() for name, x in role.items() if isinstance(x.read(), DataError)]

    def settle(self) -> None:
        """Decide whether the sources continue the workspace's data: by default, unless they have other assets."""
        kept = workspace.data()
        if self.made is not None and self.made is not kept:
            start_afresh()
            return draft().settle()
        if self.made is None and kept is not None and self.continues is None:
            self._build_on(kept)
            names = {name for table in self.tables(ASSETS) for name in table.frame.columns}
            self.continues = False if names and names.isdisjoint(kept.market.assets) else None
        self._build_on(None if self.made is not None or self.continues is False else kept)

    def tables(self, role: str) -> list[Table]:
        read = ((source.read(), source.unit) for source in self.sources[role].values())
        return [table.with_unit(unit) for table, unit in read if isinstance(table, Table)]

    def covariates(self) -> dict[str, Use]:
        return {name: self.uses.setdefault(name, use) for name, use in self._usual_uses().items()}

    def result(self) -> Workspace | OtcoreError:
        """What the sources make, alone or of the workspace that they continue."""
        kept = workspace.current() if self.base else None
        return self._result(kept.content if kept else None)

    def _result(self, kept: Workspace | None) -> Workspace | OtcoreError:
        sources = [(x.number, x.unit, x.options) for role in self.sources.values() for x in role.values()]
        key = repr((sources, self._choices())), kept and (kept.data, kept.strategy, kept.holdings)
        return remember("data_result", key, lambda: outcome(lambda: self._applied(kept)), size=1)

    def use(self) -> None:
        if self.base is None:
            if isinstance(built := self.result(), Workspace) and built.data is not None:
                workspace.use(built.data, in_place_of=self.made)
                self.made = built.data
        elif workspace.change(self._update):
            state.choose_own()
            start_afresh()

    def _update(self, kept: Workspace) -> Workspace:
        if isinstance(built := self._result(kept), OtcoreError):
            raise built
        held: dict[str, Any] = {"holdings": built.holdings, "holdings_loaded": built.holdings_loaded}
        return replace(kept, data=built.data, changes=built.changes, **held)

    def _applied(self, kept: Workspace | None) -> Workspace:
        """With side information alone, and nothing to continue, the assets are the bundled stocks."""
        if kept is not None:
            return kept.updated(self.tables(ASSETS), self.tables(SIDE), **self._choices())
        assets = self.tables(ASSETS) or [Table(bundled_prices(), "20 bundled US stocks", "prices", adjusted=True)]
        return Workspace(DataSet.build(assets, self.tables(SIDE), Recipe(**self._choices())))

    def _recipe(self) -> Recipe:
        return Recipe() if self.base is None else self.base.recipe

    def _build_on(self, base: DataSet | None) -> None:
        if base is not self.base:
            self.base, self.uses = base, {}
            self.max_age, self.delisted = self._recipe().max_age, self._recipe().delisted
        for role, earlier in ((ASSETS, self._recipe().reading), (SIDE, self._recipe().side_reading)):
            for source in self.sources[role].values():
                if source.data is not None and source.earlier != earlier:
                    source.earlier, source.outcome = dict(earlier), None

    def _usual_uses(self) -> dict[str, Use]:
        """Each column of side information, as it enters unless the visitor says otherwise."""
        side = None if self.base is None else self.base.side
        recipe = Recipe() if side is None else self._recipe()
        names = [*(() if side is None else side), *(name for table in self.tables(SIDE) for name in table.frame)]
        lags = dict.fromkeys(names, recipe.lag) if isinstance(recipe.lag, int) else recipe.lag
        used = recipe.covariates or names
        return {name: Use(name in used, recipe.forms.get(name, "level"), lags.get(name, 0)) for name in names}

    def _choices(self) -> dict[str, Any]:
        """The fields of the recipe that the visitor has changed."""
        recipe, uses = self._recipe(), self.covariates()
        chosen: dict[str, Any] = {"max_age": self.max_age, "delisted": self.delisted}
        for role, name in ((ASSETS, "reading"), (SIDE, "side_reading")):
            given = (item for source in self.sources[role].values() for item in source.options.items())
            chosen[name] = {**getattr(recipe, name), **{key: x for key, x in given if x and key != "name"}}
        chosen = {name: value for name, value in chosen.items() if value != getattr(recipe, name)}
        if uses != self._usual_uses():
            used = [name for name, use in uses.items() if use.used]
            chosen["covariates"] = None if len(used) == len(uses) else used
            chosen["forms"] = {name: use.form for name, use in uses.items()}
            chosen["lag"] = {name: use.lag for name, use in uses.items()}
        return chosen


def draft() -> Draft:
    return st.session_state.setdefault(_KEY, Draft())


def start_afresh() -> None:
    st.session_state[_KEY] = Draft(uploads=draft().uploads + 1)


def add(role: str, source: Source) -> None:
    """Load a source. After the earlier ones were put to use, it begins an update of their workspace."""
    if draft().made is not None:
        start_afresh()
    if draft().empty:
        draft().continues = None
    draft().sources[role][source.name] = source
