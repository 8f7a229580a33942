import io
import os
import shutil
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

from otcore import Constraints, DataError, Strategy
from otcore.desk.workspace import DataSet, Folder, Recipe, Shelf, Workspace, _zip, pack, unpack
from otcore.market import Listing, Table, read_holdings

NAMES = ["=1+1", "'=x", 'a,"b"\nc', "0700", "Close"]
STUDY = {"studies/one/study.json": b"{}", "studies/one/test/2024-01-02.json": b"[]"}


@pytest.fixture
def workspace(closes, side):
    closes = closes.set_axis(NAMES, axis=1)
    closes.iloc[:20, 1] = np.nan
    assets = Table(closes[:-5], "kurse é.csv", "prices", adjusted=True, listings={"0700": Listing("Asia/Hong_Kong")})
    recipe = Recipe(["fear", "jobs"], {"fear": "change"}, {"jobs": 9}, 60, True, reading={"decimal": ","})
    return Workspace(
        DataSet.build([assets], [Table(side, "side", "prices")], recipe),
        "<b>Fonds</b> *é*",
        strategy=Strategy.recommended(constraints=Constraints(upper={"=1+1": 0.3})),
        holdings=read_holdings(b"Symbol,Shares,Price,Sector\n0700,10,5.5,Tech\nNA,3,20,\nCash,100,1,"),
        settings={"eps": "0.9"},
    ).updated([replace(assets, frame=closes[-9:])])


def assert_same(one, other):
    assert one.data.market.fingerprint == other.data.market.fingerprint
    pairs = [(x.data.market.prices, x.data.side, x.holdings.positions, x.changes.weights) for x in (one, other)]
    for left, right in zip(*pairs, strict=True):
        pd.testing.assert_frame_equal(left, right, check_exact=True, check_freq=False, check_dtype=False)

    def plain(x):
        parts, cached = (x, x.data, x.data.market, x.holdings, x.changes), ("period", "_changed")
        kinds = str | tuple | dict | float | bool | Strategy | Recipe
        return [{k: v for k, v in vars(part).items() if isinstance(v, kinds) and k not in cached} for part in parts]

    assert plain(one) == plain(other)


def test_a_folder_and_a_zip_give_back_exactly_what_went_in(workspace, tmp_path):
    Folder(tmp_path).write(workspace, STUDY)
    assert_same(Folder(tmp_path).read(), workspace)
    assert (tmp_path / "closes.csv").read_text().startswith("date,'=1+1,")
    again, studies = unpack(pack(workspace, Folder(tmp_path).study_files()))
    assert_same(again, workspace)
    assert studies == STUDY
    by_hand = shutil.make_archive(tmp_path.parent / f"{tmp_path.name}-zipped", "zip", tmp_path.parent, tmp_path.name)
    assert_same(unpack(Path(by_hand).read_bytes())[0], workspace)


def test_format_1_opens_and_takes_the_next_day(tmp_path):
    kept = Folder(shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "copy")).read()
    market = kept.data.market
    assert (kept.name, list(market.assets), list(market.covariates)) == ("Income fund", ["KO", "=PG"], ["VIX change"])
    assert market.returns.loc["2024-01-03"].tolist() == pytest.approx([2, -1]) and market.adjusted
    assert market.covariates.loc["2024-01-04", "VIX change"] == 1.5 and kept.data.recipe.lag == {"VIX": 1}
    assert kept.strategy == Strategy.recommended(window=8) and kept.settings["eps"] == "0.9"
    assert kept.holdings.weights.to_dict() == {"KO": 0.5} and kept.changes.dates == ("2024-01-22", "2024-01-23")
    after = kept.updated([kept.data.recipe.read(b"Date;KO;=PG\n23.01.2024;26;101\n24.01.2024;27,3;101")])
    assert after.data.market.returns.iloc[-1].tolist() == pytest.approx([5, 0])


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("workspace.json", '"version": 1', '"version": 3', "format 3, and this otcore reads up to 2. Upgrade otcore"),
        ("holdings.json", '"version": 1', '"version": 3', "Upgrade otcore"),
        ("strategy.toml", "version = 1", "version = 3", "Upgrade otcore"),
        ("workspace.json", '"recipe"', '"other"', "damaged: it lacks 'recipe'"),
        ("workspace.json", "{", "[", "workspace.json of .* is damaged"),
        ("workspace.json", '"KO"', '"PEP"', "names and its fingerprint disagree"),
        ("closes.csv", "2024-01-03,51", "2024-01-03,52", "changed after otcore wrote them"),
        ("returns.csv", "2024-01-03,", "soon,", "returns.csv of .* is damaged"),
    ],
)
def test_a_newer_or_damaged_workspace_is_refused_and_left_alone(tmp_path, file, old, new, cause):
    path = shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "copy") / file
    path.write_text(text := path.read_text().replace(old, new, 1))
    with pytest.raises(DataError, match=cause):
        Folder(path.parent).change(lambda kept: replace(kept, name="other"))
    assert path.read_text() == text


def test_a_crash_at_any_step_leaves_the_old_workspace_or_the_new(workspace, closes, tmp_path, monkeypatch):
    new = Workspace(DataSet.build([Table(closes, "other", "prices")]), "New")
    outcomes, move = [], os.replace
    for steps in range(30):
        Folder(path := tmp_path / str(steps)).write(workspace)
        moves = iter(range(steps))
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", lambda *paths, moves=moves: (next(moves), move(*paths)))
            patch.setattr(shutil, "rmtree", lambda *_, **__: None)  # a crash cleans nothing up
            try:
                Folder(path).change(lambda _: new)
                break
            except (StopIteration, RuntimeError):
                pass
        for found in (Folder(path).read(), Folder(path).change(lambda kept: kept), Folder(path).read()):
            whole = new if found.name == "New" else workspace
            assert found.data.market.fingerprint == whole.data.market.fingerprint
            assert (found.strategy, found.holdings is None) == (whole.strategy, whole.holdings is None)
        outcomes.append(found.name == "New")
    assert outcomes == sorted(outcomes) and outcomes.count(True) > 2 and outcomes.count(False) > 2


COUNT = """
import sys
from dataclasses import replace
from otcore.desk.workspace import Folder
print(flush=True)
for _ in range(40):
    Folder(sys.argv[1]).change(lambda kept: replace(kept, name=str(int(kept.name) + 1)))
"""


def test_threads_and_processes_lose_no_change(tmp_path):
    Folder(tmp_path).write(Workspace(name="0"))
    with subprocess.Popen([sys.executable, "-c", COUNT, tmp_path], stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with ThreadPoolExecutor(4) as pool:
            list(
                pool.map(lambda _: Folder(tmp_path).change(lambda x: replace(x, name=str(int(x.name) + 1))), range(40))
            )
    assert Folder(tmp_path).name() == "80"


def test_other_files_are_neither_written_over_nor_deleted(workspace, tmp_path):
    (tmp_path / "returns.csv").write_text("mine")
    with pytest.raises(DataError, match=r"has returns\.csv, which a new one would overwrite"):
        Folder(tmp_path).write(workspace)
    (tmp_path / "returns.csv").rename(tmp_path / "notes.csv")
    Folder(tmp_path).write(workspace, STUDY)
    (tmp_path / "strategy.toml").write_text("# mine\n" + workspace.strategy.to_toml())
    Folder(tmp_path).change(lambda kept: replace(kept, name="Other"))
    assert (tmp_path / "strategy.toml").read_text().startswith("# mine")
    Folder(tmp_path).delete()
    assert [file.name for file in tmp_path.iterdir()] == ["notes.csv"]


@pytest.mark.parametrize("entry", ["../x.json", "/tmp/x.json", "studies/../../x.json", "studies\\..\\x.json", "run.py"])
def test_a_zip_with_an_entry_of_no_workspace_is_refused(entry):
    with zipfile.ZipFile(packed := io.BytesIO(pack(Workspace())), "a") as archive:
        archive.writestr(entry, "{}")
    with pytest.raises(DataError, match="not part of a workspace"):
        unpack(packed.getvalue())


def test_a_zip_is_bounded_and_checked(workspace, monkeypatch):
    packed = pack(workspace)
    with pytest.raises(DataError, match="damaged"):
        unpack(packed[:2000] + bytes(50) + packed[2050:])
    monkeypatch.setattr(_zip, "MAX_BYTES", 10_000)
    with pytest.raises(DataError, match="unpacks to more than"):
        unpack(packed)


def idle(folder, days):
    os.utime(folder.path, (time.time() - days * 86400,) * 2)


def test_the_shelf_finds_by_key_alone_and_drops_only_idle_workspaces_with_no_name(tmp_path):
    shelf = Shelf(tmp_path, most=3)
    (old, first), (named, second), (recent, third) = (shelf.add(Workspace(name=name)) for name in ("", "Fund", ""))
    assert len({old, named, recent}) == 3 and shelf.find(first.path.name) is shelf.find("..") is None
    with pytest.raises(DataError, match="no room"):
        shelf.add(Workspace())
    idle(first, 31), idle(second, 999), idle(third, 29)
    shelf.sweep()
    assert [x.exists() for x in (first, second, third)] == [False, True, True]
    shelf.add(Workspace()), shelf.add(Workspace())
    assert shelf.find(recent) is None and shelf.find(named).name() == "Fund" and len(list(tmp_path.iterdir())) == 3


def test_a_workspace_that_would_grow_too_large_stays_as_it_was(workspace, tmp_path):
    _, folder = Shelf(tmp_path, most_bytes_each=20_000).add(Workspace(name="Small"))
    with pytest.raises(DataError, match="but the limit is"):
        folder.change(lambda _: workspace)
    assert folder.read().name == "Small"


@pytest.mark.parametrize("use", [Folder.read, Folder.stamp, lambda folder: folder.change(lambda kept: kept)])
def test_a_workspace_that_was_opened_by_its_path_is_not_cleaned_up(tmp_path, use):
    _, folder = (shelf := Shelf(tmp_path)).add(Workspace())
    idle(folder, 40)
    use(Folder(folder.path))
    shelf.sweep()
    assert folder.exists()


def test_the_clean_up_spares_a_workspace_that_is_opened_while_it_looks(tmp_path, monkeypatch):
    _, folder = (shelf := Shelf(tmp_path)).add(Workspace())
    idle(folder, 40)
    acquire = FileLock.acquire

    def overtaken(lock, *arguments, **keywords):
        monkeypatch.setattr(FileLock, "acquire", acquire)
        Folder(folder.path).read()
        return acquire(lock, *arguments, **keywords)

    monkeypatch.setattr(FileLock, "acquire", overtaken)
    shelf.sweep()
    assert folder.exists()


def test_files_that_excel_has_open_hold_up_no_change(workspace, closes, tmp_path, monkeypatch):
    (folder := Folder(tmp_path)).write(workspace)
    new = Workspace(DataSet.build([Table(closes, "other", "prices")]), "New")
    held, stamp = read_holdings(b"Symbol,Shares\nA,7"), folder.stamp()

    def refusing(action):
        def refused(*paths, **keywords):
            if Path(paths[-1]) in (tmp_path / "closes.csv", tmp_path / "side.csv", tmp_path / "workspace.json"):
                raise PermissionError(13, "The process cannot access the file")
            return action(*paths, **keywords)

        return refused

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refusing(os.replace))
        patch.setattr(os, "unlink", refusing(os.unlink))
        folder.change(lambda _: new)
        folder.change(lambda kept: replace(kept, holdings=held, name="Newer"))
        found, [warning] = Folder(tmp_path).read(), folder.warnings()
    assert (found.name, found.holdings.shares["A"], found.data.side) == ("Newer", 7, None)
    assert found.data.market.fingerprint == new.data.market.fingerprint and folder.stamp() != stamp
    assert "closes.csv, side.csv, workspace.json" in warning
    folder.change(lambda kept: kept)
    assert (tmp_path / "closes.csv").read_text().startswith("date,A,B") and not folder.warnings()
    assert not (tmp_path / "side.csv").exists() and not (tmp_path / ".waiting").exists() and folder.name() == "Newer"


def test_no_flipped_bit_in_a_zip_loses_a_file():
    files = {"holdings.json": (Path(__file__).parent / "format_1" / "holdings.json").read_bytes(), **STUDY}
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:  # with no list of its files
        archive.writestr("workspace.json", '{"format": "otcore-workspace", "version": 1, "name": ""}')
        for name, content in files.items():
            archive.writestr(name, content)
    whole, refused = packed.getvalue(), 0
    for bit in range(8 * whole.index(b"PK\x01\x02"), 8 * len(whole), 3):
        flipped = bytearray(whole)
        flipped[bit // 8] ^= 1 << bit % 8
        try:
            opened, studies = unpack(bytes(flipped))
        except DataError:
            refused += 1
        else:
            assert opened.holdings is not None and studies == STUDY
    assert refused > 300


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("holdings.json", None, "lacks holdings.json"),
        ("studies/one/study.json", None, "lacks studies/one/study.json"),
        ("holdings.json", b" " * 9_000_000, "holdings.json in The file unpacks to more than 8 MB"),
        ("strategy.toml", b"#" * 3_000_000, "strategy.toml in The file unpacks to more than 2 MB"),
    ],
    ids=["no holdings", "no study", "large JSON", "large TOML"],
)
def test_a_zip_with_a_missing_or_oversized_file_is_refused(name, content, cause):
    whole = zipfile.ZipFile(io.BytesIO(pack(Workspace(holdings=read_holdings(b"Symbol,Shares\nA,7")), STUDY)))
    files = {each: whole.read(each) for each in whole.namelist()} | {name: content}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for each in filter(files.get, files):
            archive.writestr(each, files[each])
    with pytest.raises(DataError, match=cause):
        unpack(packed.getvalue())
