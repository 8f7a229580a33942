"""--workspace: create, update or open the folder, and keep what a command that succeeds was given."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

from otcore import DataError, Strategy
from otcore.cli import _files
from otcore.cli._files import tell, tell_of
from otcore.desk import Orders, Proposal
from otcore.desk._decision import SMALLEST
from otcore.desk.journal import _wording
from otcore.desk.workspace import Changes, DataSet, Folder, Recipe, Workspace
from otcore.market import Holdings, Market
from otcore.text import counted

_MOST_MOVES = 10
_RECORDED = (
    "These orders are record {} of the journal. The account counts them as filled until you load a newer export."
)
_ALREADY = "There is nothing to trade, and the journal already has a record of this date."


class WorkspaceRun:
    """One command's use of a workspace. The data is stored at once, and the rest by `finish`."""

    def __init__(self, options: argparse.Namespace, may_be_empty: bool = False) -> None:
        if not options.workspace:
            raise DataError("--workspace needs the name of a folder.")
        self.folder, self._options = Folder(options.workspace), options
        self.has_files = bool(options.prices or options.side or options.bundled)
        self._strategy: Strategy | None = None
        self._export: Holdings | None = None
        if not self.folder.exists() and (started := self._started(may_be_empty)):
            self.kept = started
            tell([f"Started a workspace in {self.folder.path}."])
        elif self.has_files or options.unit or _files.choices(options, ()):
            self.kept = self.folder.change(self._updated)
        else:
            self.kept = self.folder.read()
            if self.kept.data is not None:
                market = self.kept.data.market
                facts = f"{counted(len(market.assets), 'asset')} to {market.dates[-1]:%Y-%m-%d}"
                tell_of([f"Workspace {self.kept.name or self.folder.path}: {facts}."], self.kept.data.warnings)
        self._told = self.folder.warnings()
        tell_of((), self._told)

    @property
    def market(self) -> Market:
        if self.kept.data is None:
            raise DataError(f"The workspace {self.folder.path} has no data yet. Give --prices FILE.")
        return self.kept.data.market

    def strategy(self, strategy: Strategy, save: bool) -> Strategy:
        """Note the strategy of this run. A run that brings data keeps it; another only tries it out."""
        if strategy != self.kept.strategy:
            if save or self.has_files:
                self._strategy = strategy
            elif self.kept.strategy is not None:
                tell(["The flags override the workspace's strategy for this run. --save-strategy would keep them."])
            else:
                lack = "The workspace has no strategy and no limits yet, so only this run's flags count."
                tell([f"Warning: {lack} --save-strategy would keep them."])
        return strategy

    def holdings(self, given: Holdings | None) -> Holdings | None:
        """The account of this run: the `given` export or the stored one, after the recorded orders that it lacks."""
        if given is None:
            if (account := self.kept.account) is not None:
                tell([f"The holdings come from {account.name}, which is saved in the workspace."])
            return account
        self._export, after = given, self.kept.with_holdings(given)
        for first, *details in _wording.news(self.kept.journal, after.journal, given):
            tell([first, *(f"  {line}" for line in details)])
        return after.account

    def finish(self, record: tuple[Proposal, Orders] | None = None) -> None:
        """Store the strategy, the holdings and the orders to `record`, all at once."""
        parts = ["strategy"] * (self._strategy is not None) + ["holdings"] * (self._export is not None)
        said = [f"The workspace keeps the {' and the '.join(parts)} of this run."] * bool(parts)

        def finished(kept: Workspace) -> Workspace:
            kept = kept if self._strategy is None else replace(kept, strategy=self._strategy)
            kept = kept if self._export is None else kept.with_holdings(self._export)
            after = kept if record is None else kept.recorded(*record)
            if record is not None:
                said.append(_ALREADY if after is kept else _RECORDED.format(len(after.journal)))
            return after

        if parts or record is not None:
            self.folder.change(finished)
            tell_of(said, (warning for warning in self.folder.warnings() if warning not in self._told))

    def _started(self, may_be_empty: bool) -> Workspace | None:
        """The new workspace, or None if another program started one first."""
        try:
            self.folder.check_free()
            if not (self.has_files or may_be_empty):
                raise DataError(f"{self.folder.path} holds no workspace. Give --prices FILE to start one there.")
            name = self.folder.path.resolve().name[:80]
            return self.folder.write(Workspace(self._first_data() if self.has_files else None, name))
        except DataError:
            if self.folder.exists():
                return None
            raise

    def _first_data(self) -> DataSet:
        options = self._options
        if not options.prices and not options.side:
            return DataSet.of(_files.load_bundled(options))
        assets, side = _files.load_tables(options)
        choices = _files.choices(options, (name for table in side for name in table.frame.columns))
        with _files.naming_the_flag():
            data = DataSet.build(assets, side, Recipe(**choices, **self._reading(Recipe())))
        tell_of(data.notes, data.warnings)
        return data

    def _reading(self, kept: Recipe) -> dict[str, Any]:
        given = _files.reading(self._options), _files.reading(self._options, choose=not self._options.prices)
        return {
            "reading": {**kept.reading, **(given[0] if self._options.prices else {})},
            "side_reading": {**kept.side_reading, **(given[1] if self._options.side else {})},
        }

    def _updated(self, kept: Workspace) -> Workspace:
        options = self._options
        if options.unit and not options.prices:
            raise DataError("--unit applies to the file in --prices. Give that file too.")
        if kept.data is None:
            return replace(kept, data=self._first_data())
        if options.bundled and not options.prices and not options.side:
            if _files.load_bundled(options).fingerprint != kept.data.market.fingerprint:
                raise DataError(f"{self.folder.path} holds other data than --bundled. Choose another folder.")
            return kept
        recipe = kept.data.recipe
        assets = _files.read_files(options.prices, options, read=recipe.read)
        side = _files.read_files(options.side, options, not options.prices, partial(recipe.read, side=True))
        columns = [name for frame in (kept.data.side, *(x.frame for x in side)) if frame is not None for name in frame]
        choices = _files.choices(options, columns) | self._reading(recipe)
        with _files.naming_the_flag():
            after = kept.updated(assets, side, unit=options.unit, **choices)
        if after.changes is None or after.changes is kept.changes:
            tell(["The workspace has this data already."])
        else:
            superseded = after.holdings.warnings if after.holdings and getattr(options, "holdings", None) else ()
            tell_of(after.changes.notes, (each for each in after.changes.warnings if each not in superseded))
            tell(_moves(after.changes))
        tell_of((), after.data.warnings if after.data else ())
        return after


def _moves(changes: Changes) -> list[str]:
    moves = 100 * changes.weights[changes.weights["change"].abs() >= SMALLEST]
    width = max((len(str(name)) for name in moves.index[:_MOST_MOVES]), default=0)
    rows = [
        f"  {name!s:{width}}  {before:6.2f} % to {after:6.2f} %  ({change:+.2f})"
        for name, before, after, change in moves[:_MOST_MOVES].itertuples()
    ]
    rest = [f"  and {len(moves) - _MOST_MOVES} smaller moves"] * (len(moves) > _MOST_MOVES)
    return [changes.summary, *rows, *rest] if changes.summary else []
