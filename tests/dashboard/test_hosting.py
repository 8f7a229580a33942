"""The command and the nginx file of docs/hosting.md, on loopback."""

import os
import shlex
import shutil
import socket
import subprocess
import time

import pytest

from benchmarks._browser import serve
from docs._examples import ROOT, blocks
from otcore.market import bundled_market

PAGE, HOST = ROOT / "docs" / "hosting.md", "class.localhost"  # Chromium takes any such name for loopback
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def configure(folder, port, address):
    [(_, site)] = blocks(PAGE, "nginx")
    site = site.replace("listen 443", f"listen 127.0.0.1:{port}").replace("http://127.0.0.1:8501", address)
    paths = "".join(f"{name}_temp_path {folder / name};" for name in TEMPORARY)
    main = (
        f"daemon off; master_process off; pid {folder / 'pid'}; events {{}} http {{ access_log off; {paths} {site} }}"
    )
    (folder / "nginx.conf").write_text(main.replace("class.example.edu", HOST))
    password = blocks(PAGE, "sh")[1][1].replace("-apr1", "-apr1 secret")
    certificate = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN={HOST} -keyout otcore.key -out otcore.crt"
    subprocess.run(["bash", "-ec", password + certificate], cwd=folder, check=True, capture_output=True)


@pytest.fixture
def hosted(browser, tmp_path):
    if NGINX is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs nginx")
    command = shlex.split(blocks(PAGE, "sh")[0][1].replace("class.example.edu", HOST))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with serve(*command[command.index("--allow-host") :], data=str(tmp_path / "kept")) as address:
        configure(tmp_path, port, address)
        with subprocess.Popen([NGINX, "-e", "stderr", "-c", tmp_path / "nginx.conf"]) as proxy:
            try:
                while not (tmp_path / "pid").exists():  # it is written once the port is open
                    assert proxy.poll() is None
                    time.sleep(0.05)
                yield f"https://{HOST}:{port}"
            finally:
                proxy.terminate()


@pytest.mark.browser
def test_a_student_logs_in_and_uploads_through_the_proxy(browser, hosted, settle, tmp_path):
    def visitor(password):
        login = {"username": "class", "password": password}
        return browser.new_page(ignore_https_errors=True, http_credentials=login)

    with visitor("wrong") as page:
        assert page.goto(hosted).status == 401
    with visitor("secret") as page:
        page.set_default_timeout(60_000)
        page.goto(f"{hosted}/data")
        settle(page)
        prices = bundled_market().prices.to_csv().encode()
        assert len(prices) > 2**20  # nginx's own limit
        page.locator("input[type=file]").first.set_input_files(
            {"name": "p.csv", "mimeType": "text/csv", "buffer": prices}
        )
        page.get_by_role("button", name="Use this data").click()
        page.get_by_role("link", name="Compare the portfolios").click()
        page.locator(".weights").wait_for()
        assert "p.csv" in page.get_by_test_id("stMain").inner_text()
    assert not list(tmp_path.glob("kept/**/*.csv"))
