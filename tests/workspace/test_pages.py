import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from otcore import Constraints, Empirical, Exposure, Group, MeanCVaR, Strategy
from otcore.cli import launch, main
from otcore.desk import propose
from otcore.desk.workspace import DataSet, Folder, Shelf, Workspace
from otcore.market import Table, build_market
from tests.dashboard.conftest import open_app  # noqa: F401
from tests.dashboard.links import first_format

RELEASED = Path(__file__).parents[1] / "released" / "169a30d" / "workspace"


@pytest.fixture(autouse=True)
def shelf(tmp_path, monkeypatch):
    monkeypatch.setenv("OTCORE_DATA", str(tmp_path / "home"))
    return Shelf()


@pytest.fixture
def visit(open_app):  # noqa: F811
    return open_app


def upload(app, frame, slot=0):
    app.file_uploader[slot].set_value([("prices.csv", frame.to_csv().encode(), "text/csv")]).run()
    assert not app.exception
    return app


def click(app, key):
    app.button(key=key).click().run()
    assert not app.exception
    return app


def address(app):
    return {name: text if isinstance(text, str) else text[0] for name, text in app.query_params.items()}


def words(app):
    return " ".join(x.value for x in [*app.markdown, *app.caption, *app.success, *app.warning, *app.error]).replace(
        "\\", ""
    )


def kept(closes, **parts):
    return Workspace(DataSet.build([Table(closes, "prices.csv", "prices")]), **parts)


def test_an_upload_is_found_by_its_key_alone_and_is_updated_named_and_deleted(visit, shelf, closes):
    first = click(upload(visit("data", eps=0.4), 2 * closes[:-5]), "data_use")
    old, folder = address(first), shelf.find(address(first)["workspace"])
    assert folder.read().strategy == first.session_state["view"].strategy and "shares your data" in words(first)
    stranger = visit("data", **{name: text for name, text in old.items() if name != "workspace"})
    assert "own_market" not in stranger.session_state and "prices.csv" not in words(stranger)

    second = upload(visit("data", workspace=old["workspace"]), closes[-7:])
    assert "Added 5 days" in words(second) and folder.read().changes is None
    click(second, "data_use").text_input(key="data_name").set_value("*Fund*").run()
    assert (folder.name(), folder.read().changes.dates) == ("*Fund*", ("2024-03-08", "2024-03-15"))
    for app in (second, first.run(), visit(**old)):
        view = app.session_state["view"]
        np.testing.assert_allclose(view.market.returns, build_market(closes).market.returns)
        assert (view.date, view.settings.eps, app.session_state["notes"]) == (closes.index[-1], 0.4, [])

    assert "workspace" not in address(click(second, "data_delete")) and not list(shelf.path.iterdir())
    assert "deleted elsewhere" in words(first.run()) and "own_market" not in first.session_state
    assert "is not here" in words(visit(**old))


def test_other_assets_start_another_workspace_and_a_refused_update_changes_nothing(visit, shelf, closes):
    key, folder = shelf.add(kept(closes[:-5], name="Fund"))
    app = upload(visit("data", workspace=key), closes[-5:] / 2)
    assert "a split cannot be told" in words(app)
    app = click(upload(app, closes.add_prefix("X")), "data_use")
    assert address(app)["workspace"] != key and folder.read().data.market.dates[-1] == closes.index[-6]


def test_side_information_can_join_later(visit, shelf, closes, side):
    key, folder = shelf.add(kept(closes))
    click(upload(visit("data", workspace=key), side, slot=1), "data_use")
    assert folder.read().data.market.fingerprint == build_market(closes, side).market.fingerprint


@pytest.fixture
def fund(tmp_path, monkeypatch):
    """The released workspace, whose overlapping groups cap Health at 20 %."""
    monkeypatch.setattr(launch, "workspace", shutil.copytree(RELEASED, tmp_path / "fund"))
    return Folder(launch.workspace)


def files(folder):
    return {path: path.read_bytes() for path in folder.path.rglob("*") if path.is_file() and path.name[0] != "."}


def orders_on(app):
    app.switch_page("pages/portfolio/page.py")
    app.session_state["settings"] = app.session_state["settings"].with_page_setting("portfolio.tab", "Orders")
    assert not app.run().exception
    return next(x.value for x in app.dataframe if "Shares" in x.value and "Side" in x.value)


def test_own_data_starts_on_the_recommended_strategy_unless_another_was_chosen(visit, shelf, closes, monkeypatch):
    def saved(**link):
        return (
            shelf.find(address(click(upload(visit("data", **link), closes), "data_use"))["workspace"]).read().strategy
        )

    assert saved() == Strategy.recommended(min_history=63)
    assert (chosen := saved(eps=0.4)).model.eps == 0.4 and chosen.half_life is None
    monkeypatch.setattr(launch, "opened_on", kept(closes).data.market)
    assert visit("roadmap").session_state["settings"].decider == Strategy.recommended(min_history=63)
    assert visit("roadmap", v=1).session_state["settings"].eps == 0.2


def test_the_page_and_the_command_agree_on_a_workspace_with_no_strategy(visit, closes, tmp_path, monkeypatch):
    (folder := Folder(tmp_path / "new")).write(kept(closes))
    monkeypatch.setattr(launch, "workspace", folder.path)
    shown = visit("roadmap").session_state["settings"].decider
    assert main(["solve", "--workspace", str(folder.path), "--save-strategy"]) == 0
    assert shown == folder.read().strategy == Strategy.recommended(min_history=63)


def test_the_page_gives_the_orders_of_the_released_workspace_and_looking_changes_nothing(visit, fund):
    before, app = files(fund), visit("roadmap")
    assert (
        orders_on(app)["Shares"].to_dict()
        == pd.read_csv(RELEASED.with_name("orders.csv"), index_col="asset")["shares"].to_dict()
    )
    assert "meet every limit" in words(app) and "Unsaved" not in words(app) and "rho" not in address(app)
    app.select_slider(key="w_eps").set_value(0.5).run()
    orders_on(app)
    assert "Fiber mass ε: 0.9 → 0.5" in words(app) and "not saved" in words(app)
    again = visit(**address(app))
    assert again.session_state["settings"] == app.session_state["settings"] and files(fund) == before
    assert "Unsaved" not in words(click(again, "unsaved_revert")) and again.session_state["settings"].eps == 0.9
    saved = fund.read().strategy
    assert "Unsaved" not in words(click(app, "unsaved_save")) and fund.read().strategy == saved.varied(eps=0.5)
    assert again.run().session_state["settings"].eps == 0.5


def test_a_newer_save_of_another_tab_is_overwritten_only_when_asked(visit, fund):
    first, second = (visit().select_slider(key="w_eps").set_value(eps).run() for eps in (0.3, 0.4))
    later = address(second)
    click(first, "unsaved_save")
    for app in (click(second, "unsaved_save"), visit(**later)):
        assert "saved elsewhere" in words(app) and fund.read().strategy.model.eps == 0.3
    click(second, "unsaved_overwrite")
    assert fund.read().strategy.model.eps == 0.4


def test_a_baseline_is_obeyed_and_keeps_its_place(visit, fund):
    strategy = fund.read().strategy.varied(model=Empirical(), loss=MeanCVaR(2, 0.1))
    content = fund.change(lambda content: replace(content, strategy=strategy))
    app = visit()
    app.select_slider(key="w_eps").set_value(0.5).run()
    expected = propose(content.data.market, strategy, content.holdings).orders().table.set_index("asset")["shares"]
    assert orders_on(app)["Shares"].to_dict() == expected.to_dict() and "Unsaved" not in words(app)


def test_a_change_beside_a_table_that_is_too_long_for_the_address_survives_a_reload(visit, shelf, closes):
    loadings = dict(zip(map(str, range(900)), np.random.default_rng(0).random(900), strict=True))
    limits = Constraints(exposures=[Exposure("score", loadings | {"*": 0}, upper=1)])
    key, _ = shelf.add(kept(closes, strategy=Strategy.recommended(constraints=limits)))
    app = visit("constraints", workspace=key).number_input(key="mandate_upper").set_value(60.0).run()
    again = visit(**address(app))
    assert (
        again.session_state["settings"].constraints == replace(limits, upper=0.6) and not again.session_state["notes"]
    )


@pytest.mark.parametrize("cap", [0.6, 0.5])
def test_the_defaults_and_sectors_that_the_released_pages_saved_come_back(visit, shelf, closes, cap):
    rows = [["A", None, 10, False, None, None, "x"], ["B", None, None, False, None, None, "x"]]
    stored = {"v": "1", "mandate": first_format(upper=70, sector_upper=60, assets=rows)}
    spelt = Constraints(upper=dict.fromkeys(closes, 0.7) | {"A": 0.1}, groups=[Group("x", ["A", "B"], upper=cap)])
    key, _ = shelf.add(kept(closes, strategy=Strategy.recommended(constraints=spelt), settings=stored))
    typed = Constraints(upper={"*": 0.7, "A": 0.1}, sector_upper=0.6) if cap == 0.6 else spelt
    app = visit(workspace=key)
    assert app.session_state["settings"].constraints == replace(typed, sectors={"A": "x", "B": "x"})
    assert "Unsaved" not in words(app)


def test_a_host_may_keep_nothing_and_a_full_shelf_says_so(visit, shelf, closes, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(launch, "keep_nothing", True)
        app = click(upload(click(upload(visit("data"), closes[:-5]), "data_use"), closes[-7:]), "data_use")
        assert app.session_state["view"].date == closes.index[-1] and "is lost on a reload" in words(app)
        assert "workspace" not in address(app) and not shelf.path.parent.exists()
    monkeypatch.setattr("pages.common.workspace.Shelf", lambda: replace(shelf, most=0))
    app = click(upload(visit("data"), closes), "data_use")
    assert "no room" in words(app) and app.session_state["view"].date == closes.index[-1]


def test_a_study_is_kept_and_opens_after_a_restart(visit, shelf, closes):
    key, folder = shelf.add(kept(closes))
    app = visit("study", workspace=key)
    click(app, "study_run")
    if "study_job" in app.session_state:
        app.session_state["study_job"]._thread.join()
    study = app.run().session_state["study_shown"]
    assert len(folder.studies()) == 1
    again = visit("study", workspace=key, run="from-before-the-restart")
    assert again.session_state["study_shown"].summary.equals(study.summary)
    click(again, "study_kept_delete")
    assert folder.studies() == []
