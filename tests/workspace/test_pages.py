import time
from dataclasses import replace

import numpy as np
import pytest

from otcore import Constraints, Empirical, Group, MeanCVaR, Strategy
from otcore.cli import launch
from otcore.desk.workspace import DataSet, Folder, Shelf, Workspace
from otcore.market import Table, build_market, read_holdings
from pages.common import link
from pages.common.mandate import AssetRow, Mandate
from pages.common.settings import Settings
from tests.dashboard.conftest import open_app  # noqa: F401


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
    return " ".join(x.value for x in [*app.markdown, *app.caption, *app.warning, *app.error]).replace("\\", "")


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


def test_a_strategy_from_the_commands_is_shown_and_follows_the_pages(visit, closes, tmp_path, monkeypatch):
    limits = Constraints(upper={"A": 0.07}, groups=[Group("Z", "C", 0.1), Group("Y", ["D", "B"], upper=0.5)], gross=1.2)
    strategy = Strategy.recommended(loss=MeanCVaR(0, 0.1), constraints=replace(limits, benchmark={"A": 1.0}))
    held = read_holdings(b"Symbol,Shares\nA,10\nCash,100")
    (folder := Folder(tmp_path / "fund")).write(kept(closes, strategy=strategy, holdings=held))
    monkeypatch.setattr(launch, "workspace", folder.path)
    app = visit()
    view = app.session_state["view"]
    np.testing.assert_allclose(view.answer().weights, strategy.decide(view.market).weights, atol=1e-5)
    assert app.session_state["holdings"].cash == 100 and not app.warning and folder.read().strategy == strategy
    app.number_input(key="w_window").set_value(99).run()
    assert folder.read().strategy.window == 99 and folder.read().strategy.constraints.holdings is None
    assert "other settings than the workspace last had" in words(visit(eps=0.3))

    folder.change(lambda content: replace(content, strategy=strategy.varied(model=Empirical())))
    app = visit()
    app.number_input(key="w_window").set_value(98).run()
    assert "pages cannot set" in words(app) and folder.read().strategy.model == Empirical()


def test_what_is_too_long_for_a_link_comes_from_the_workspace(visit, shelf, closes):
    rows = tuple(AssetRow(f"{x}", upper=x) for x in np.random.default_rng(0).random(900).tolist())
    settings = Settings(mandate=Mandate(assets=rows))
    key, _ = shelf.add(kept(closes, settings=link.encode(settings, whole=True)))
    assert link.encode(settings)["omitted"] == "mandate"
    app = visit(workspace=key, **link.encode(settings))
    assert app.session_state["settings"].mandate == settings.mandate and not app.session_state["notes"]


def test_a_host_may_keep_nothing_and_a_full_shelf_says_so(visit, shelf, closes, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(launch, "keep_nothing", True)
        app = click(upload(click(upload(visit("data"), closes[:-5]), "data_use"), closes[-7:]), "data_use")
        assert app.session_state["view"].date == closes.index[-1] and "a reload forgets it" in words(app)
        assert "workspace" not in address(app) and not shelf.path.parent.exists()
    monkeypatch.setattr("pages.common.workspace.Shelf", lambda: replace(shelf, most=0))
    app = click(upload(visit("data"), closes), "data_use")
    assert "no room" in words(app) and app.session_state["view"].date == closes.index[-1]


def test_a_study_is_kept_and_opens_after_a_restart(visit, shelf, closes):
    key, folder = shelf.add(kept(closes))
    app = visit("study", workspace=key)
    click(app, "study_run")
    while "study_job" in app.session_state and app.session_state["study_job"].running:
        time.sleep(0.1)
    study = app.run().session_state["study_shown"]
    assert len(folder.studies()) == 1
    again = visit("study", workspace=key, run="from-before-the-restart")
    assert again.session_state["study_shown"].summary.equals(study.summary)
    click(again, "study_kept_delete")
    assert folder.studies() == []
