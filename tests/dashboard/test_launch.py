import http.client
import socket
import subprocess
import sys
import time
from contextlib import closing

import pytest

from benchmarks import _browser
from otcore._paths import APP_ROOT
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
    ("flags", "cause"),
    [
        (["--port", "70000"], "65535"),
        (["--allow-host", "desk.test:80"], "no scheme or port"),
        (["--prices", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_flags_are_refused_before_the_server_starts(capsys, flags, cause):
    assert main(["dashboard", *flags]) == 1
    assert cause in capsys.readouterr().err


def statuses(port, host):
    """What our server on loopback answers, under this Host header, to a request for a page and for a session."""
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade |= {"Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==", "Origin": f"http://{host}"}
    found = []
    for path, headers in (("/", {}), ("/_stcore/stream", upgrade)):
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            connection.request("GET", path, headers={"Host": host, **headers})
            found.append(connection.getresponse().status)
    return found


def test_the_command_answers_to_loopback_and_to_the_names_given():
    with _browser.serve("--allow-host", "Desk.test", "*.fund.test") as address:
        port = int(address.rpartition(":")[2])
        for host in ("localhost", f"127.0.0.1:{port}", f"[::1]:{port}", "desk.test:443", "a.fund.test"):
            assert statuses(port, host) == [200, 101], host
        for host in ("other.test", "localhost.other.test", "127.0.0.1.other.test", "[", ""):
            assert statuses(port, host) == [403, 403], host


def test_streamlit_run_answers_to_loopback_alone_and_starts_without_the_private_flag(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    renamed = "import streamlit.web.cli as c, streamlit.runtime.pages_manager as m; del m.PagesManager; c.main()"
    command = [sys.executable, "-c", renamed, "run", str(APP_ROOT / "app.py"), "--server.headless=true"]
    with subprocess.Popen([*command, f"--server.port={port}"], cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None and not _browser._listens(port):
                time.sleep(0.1)
            assert statuses(port, f"localhost:{port}") == [200, 101]
            assert statuses(port, "other.test") == [403, 403]
        finally:
            process.kill()
