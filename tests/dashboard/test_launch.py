import socket
import sys

import pytest

from otcore.cli import _dashboard, main


def test_streamlit_is_started_on_loopback_without_telemetry(monkeypatch):
    started = []
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr(_dashboard.runpy, "run_module", lambda *_, **__: started.extend(sys.argv))
    assert main(["dashboard"]) == 0
    assert {"--server.address=127.0.0.1", "--browser.gatherUsageStats=false"} <= set(started)


def test_a_port_in_use_is_refused(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["dashboard", "--port", str(taken.getsockname()[1])]) == 1
    assert "in use" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"), [(["--port", "70000"], "65535"), (["--prices", "absent.csv"], "absent.csv")]
)
def test_bad_flags_are_refused_before_the_server_starts(capsys, flags, cause):
    assert main(["dashboard", *flags]) == 1
    assert cause in capsys.readouterr().err
