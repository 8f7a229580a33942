import threading

import pytest

from otcore import Conditional, Empirical, OptimalTransport
from otcore.desk.workspace import Folder, Workspace
from otcore.evaluation import _workers
from otcore.evaluation.lineup import title
from otcore.evaluation.study import Grid, StudySettings, run_study, study_name
from pages.study import job as jobs
from tests.dashboard.tables import figures

SMALL = {"window": 40, "horizon": 10}
BRIEF = SMALL | {"study.period": "2001-06-01,2001-07-20"}
PERIODS = {"tuning": ("2001-05-01", "2001-09-28"), "test": ("2001-10-01", "2002-02-28"), "every": 15, **SMALL}


def words(app):
    return " ".join(element.value for kind in (app.markdown, app.caption, app.warning, app.error) for element in kind)


def finish(app):
    app.session_state["study_job"]._thread.join()
    assert not app.run().exception
    return app.session_state["study_shown"]


class Gate(threading.Event):
    """Holds the study's thread inside its first day until it is set."""

    def __init__(self):
        super().__init__()
        self.reached = threading.Event()

    def start(self, app):
        """Run the study, and wait until it is held. A job that is stopped any sooner ends before its first day."""
        app.button(key="study_run").click().run()
        assert self.reached.wait(60)
        return app.session_state["study_job"]


@pytest.fixture
def gate(monkeypatch):
    gate, score = Gate(), _workers.score

    def held(task):
        gate.reached.set()
        assert gate.wait(120)
        return score(task)

    monkeypatch.setattr(_workers, "score", held)
    yield gate
    gate.set()


def test_a_run_survives_reruns_stops_resumes_and_reaches_the_sidebar(open_app, make_market, gate):
    market = make_market()
    app = open_app("study", market, **BRIEF)
    job = gate.start(app)
    app.switch_page("pages/regimes/page.py").run().switch_page("pages/study/page.py").run()
    assert app.session_state["study_job"] is job and job.running and app.button(key="study_run").disabled
    app.button(key="study_stop").click().run()
    gate.set()
    job._thread.join()
    assert f"Stopped after 39 of {job.status.total}" in words(app.run())
    app.button(key="study_resume").click().run()
    study = app.session_state["study_shown"] if "study_job" not in app.session_state else finish(app)
    assert study.summary.equals(run_study(market, job.settings, workers=1).summary)
    best = study.summary.loc[study.summary["expected_loss"].idxmin(), "model"]
    assert f"{title(best)} had the lowest realised loss" in words(app).replace("\\", "")
    assert figures(app).index[0] == title(best) and len(figures(app)) == 10
    for tab in ("Is the difference real?", "Tuning"):
        app.session_state["study_tab"] = tab
        assert not app.run().exception
    app.session_state["study_tab"] = "Tuning"
    app.button(key="study_send").click().run()
    sent, tuned = app.session_state["settings"], study.tuned.set_index("model")
    assert [sent.rho, sent.eps, sent.gamma] == [*tuned.loc["OTCMV", ["rho_multiple", "eps", "gamma_share"]]]
    assert [sent.drc_rho, sent.drc_gamma] == tuned.loc["DRCMV", ["rho_share", "gamma_share"]].tolist()
    assert (sent.rho_unit, sent.dr_rho) == ("multiple", tuned.loc["DRMV", "rho"])


def test_the_link_finds_a_run_again_and_no_other_visitor_does(open_app, make_market, gate):
    first = open_app("study", make_market(), **BRIEF)
    job = gate.start(first)
    assert first.query_params["run"] in (job.name, [job.name]) and len(job.name) >= 22
    for stranger in (open_app("study"), open_app("study", run=job.name[:-1])):
        assert "study_job" not in stranger.session_state and "run" not in stranger.query_params
    assert "is gone" in stranger.info[0].value
    second = open_app("study", run=job.name)
    second.button(key="study_stop").click().run()
    gate.set()
    job._thread.join()
    assert "Stopped after 39" in words(first.run())
    second.run().button(key="study_discard").click().run()
    assert "run" not in second.query_params and not second.info
    assert "study_job" not in open_app("study", run=job.name).session_state


def test_a_run_that_nobody_watches_stops_and_its_link_resumes_it(open_app, make_market, gate):
    job = gate.start(open_app("study", make_market(), **BRIEF))
    job.seen -= jobs.GRACE
    gate.set()
    job._thread.join()
    app = open_app("study", run=job.name)
    assert f"after 39 of {job.status.total} solves, because no tab had it open" in words(app)
    app.button(key="study_resume").click().run()
    job._thread.join()
    assert "had the lowest realised loss" in words(open_app("study", run=job.name))


def test_only_the_latest_runs_at_rest_are_kept(make_market, monkeypatch):
    monkeypatch.setattr(jobs, "_jobs", {})
    monkeypatch.setattr(jobs, "_MOST_KEPT", 2)
    names = []
    for _ in range(5):
        job = jobs.Job(make_market(), None, solves=1)
        job._thread.join()
        names.append(job.name)
    assert list(jobs._jobs) == names[2:]


@pytest.mark.parametrize(
    ("grids", "expected"),
    [
        (StudySettings.paper().grids, "had the lowest realised loss"),
        ([Grid(Conditional, gamma=0)], "No model had an answer"),
        ([Grid(Conditional, gamma=0), Grid(OptimalTransport, rho=[0, 9], gamma=[0, 1], eps=[0.1, 0.9])], "no answer"),
    ],
)
def test_a_folder_opens_whatever_it_holds(open_app, make_market, tmp_path, grids, expected):
    settings = StudySettings(grids=grids, etas=[1, 3], losses=["variance", "cvar"], **PERIODS | {"every": 40})
    run_study(make_market(), settings, tmp_path, workers=1)
    app = open_app("study", make_market(seed=1), **SMALL)
    for path, message in ((tmp_path / "*x*", "holds no study"), (tmp_path, expected)):
        app.text_input(key="study_folder").set_value(str(path))
        app.button(key="study_open_button").click().run()
        assert not app.exception and message in words(app)
    for tab in ("Is the difference real?", "Tuning"):
        app.session_state["study_tab"] = tab
        assert not app.run().exception


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [("study_robust_rho", "one", "needs 1 to 12 numbers"), ("study_optimal_transport_eps", "5", "between 0 and 1")],
)
def test_bad_entries_are_explained(open_app, make_market, key, text, cause):
    app = open_app("study", make_market(), **SMALL)
    app.text_input(key=key).set_value(text).run()
    assert not app.exception and cause in words(app)


@pytest.mark.parametrize(
    ("periods", "freq", "expected"),
    [(200, "ME", "months before it"), (12, "B", "separate blocks of 2 days"), (200, "W", "weeks before it")],
)
def test_the_default_study_fits_other_data(open_app, make_market, periods, freq, expected):
    lengths = {"horizon": 3} if periods == 12 else {}
    assert expected in words(open_app("study", make_market(periods, freq=freq), **lengths))


def test_the_link_holds_the_design_and_two_periods_try_several_losses(open_app, make_market):
    link = {"study.design": "periods", "study.etas": "1,3", "study.losses": 1, "study.every": 90, "study.robust_rho": 7}
    app = open_app("study", make_market(), **SMALL, **link)
    assert "Turnover and costs are ignored" in words(app)
    app.button(key="study_run").click().run()
    study = finish(app) if "study_job" in app.session_state else app.session_state["study_shown"]
    winners = study.winners("cvar", 3)
    assert (winners["DRMC"].loss.eta, winners["DRMC"].model.rho, winners["Recommended"].loss.eta) == (3, 7, 0)


@pytest.mark.browser
def test_the_default_study_finishes_in_a_browser(visit, settle):
    page = visit("study?study.period=2019-01-02,2022-12-28")
    page.get_by_role("button", name="Run the study").click()
    page.wait_for_url("**run=**")
    page.reload()
    page.get_by_text("had the lowest realised loss").wait_for()
    settle(page)
    page.get_by_role("tab", name="Tuning").click()
    page.get_by_text("★").first.wait_for()
    assert not page.get_by_test_id("stException").count()


def test_discard_deletes_only_an_unfinished_study_that_the_job_created(make_market, tmp_path, monkeypatch):
    market, settings = make_market(), StudySettings(grids=[Grid(Empirical)], etas=[5], losses=["variance"], **PERIODS)
    (folder := Folder(tmp_path)).write(Workspace())
    monkeypatch.setattr(jobs, "GRACE", -1)  # each job stops at its first step

    def discarded():
        job = jobs.Job(market, settings, 1, folder)
        job._thread.join()
        assert job.status.study is None and len(folder.studies()) == 1
        job.discard()
        return folder.studies()

    assert discarded() == []
    run_study(market, settings, path := folder.study(study_name(market, settings)), workers=1)
    for day in path.glob("test/*.json"):
        day.unlink()
    assert discarded() == [path] and (path / "summary.csv").is_file()
