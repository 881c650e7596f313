"""The live view: what it shows, what it costs, and who may look."""

import http.client
import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest

from simstop.cli.main import main
from simstop.client.run import connect
from simstop.connection.address import Address
from simstop.service.painter import Painter
from simstop.service.server import Server, Settings
from simstop.service.web import serve_http
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.wording import printable
from simstop_estimators.errors import SimstopError
from simstop_estimators.goal import Goal
from support.commands import SIMSTOP, eventually
from support.servers import TOKEN, Served

ENDLESS = Plan({"*": Goal.of(precision=1e-6)}, figures=True)
PICTURES = "/pictures?name=e&metric=delay"
NOBODY = 65534


def get(url, **headers):
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc)
    connection.request("GET", f"{parts.path}?{parts.query}", headers=headers)
    with connection.getresponse() as reply:
        return reply.status, reply.read().decode(), reply.headers


def feed(run, *metrics, count=3000):
    for name in metrics:
        run.metric(name).observe_many(np.random.default_rng(count).exponential(1, count))
    run.checkpoint()


@pytest.fixture
def live():
    with (
        Server(Settings(Address("127.0.0.1"))) as server,
        serve_http(server, Address("127.0.0.1")) as url,
        Served(str(server.address)) as served,
    ):
        served.url = url
        yield served


@pytest.fixture
def engine(live):
    live.remote.create("e", ENDLESS)
    with connect(live.address, "e") as run:
        feed(run, "delay")
        yield run


@contextmanager
def watched_run(*flags, **environment):
    """Gives the URL that a `simstop run` prints."""
    command = [*SIMSTOP, "run", "-q", "-n", "1", "--stdout", "--http", "0", *flags, "sleep", "60"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | environment, **pipes) as process:
        try:
            yield re.fullmatch(r"simstop: live view at (\S+)\n", process.stderr.readline())[1]
        finally:
            process.terminate()
            printed, complaints = process.communicate()
    assert ("Cancelled." in printed, complaints) == (True, "")


def test_it_follows_a_run_and_keeps_the_readers_place(live, browser, names):
    name = "".join(names[:3] + names[4:])
    live.remote.create(name, ENDLESS)
    browser.get(live.url)
    assert browser.texts("tbody bdi") == [printable(name)]
    with connect(live.address, name) as run:
        feed(run, *names)
        browser.find_element("css selector", "tbody a").click()
        assert browser.texts(".estimates bdi") == [printable(each) for each in sorted(names)]
        browser.find_element("partial link text", "../a?b").click()
        captions = eventually(lambda: browser.texts("figcaption"))
        place = browser.run("[scrollY, [...document.querySelectorAll('[open]')].map(e => e.id)]")
        assert place[0] > 0
        feed(run, names[-1], count=30_000)
        eventually(lambda: browser.texts("figcaption")[0] != captions[0])
        assert (
            browser.run("[scrollY, [...document.querySelectorAll('[open]')].map(e => e.id)]")
            == place
        )
    live.remote.abandon(name, 0, names[0])
    live.remote.cancel(name)
    eventually(lambda: browser.texts("h1")[0].startswith("Cancelled."))
    assert browser.texts(".error") == [names[0]]
    assert browser.run("[window.ran, document.scripts.length]") == [None, 1]
    assert browser.run("[...document.images].every(image => image.naturalWidth)")
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []
    requests = browser.requests()
    assert all(url.startswith(f"{live.url}/") for url in requests)
    assert len({url for url in requests if "/pictures?" in url}) == 1
    live.remote.delete(name)
    eventually(lambda: "there is no experiment" in browser.texts("#contact")[0])


def test_it_only_reads_and_allows_nothing_from_elsewhere(live, engine):
    status, _, headers = get(f"{live.url}/experiment?name=e")
    policy = headers["Content-Security-Policy"]
    assert (status, policy.startswith("default-src 'none'"), "unsafe" in policy) == (
        200,
        True,
        False,
    )
    for path in ("/experiment", "/experiment?name=%ff<b>", "/pictures?name=e&metric=x", "/../a"):
        status, _, headers = get(live.url + path)
        assert (status, headers.get_content_type()) == (404, "text/plain")
    assert get(live.url + PICTURES, Host="elsewhere.example")[0] == 403
    connection = http.client.HTTPConnection(urlsplit(live.url).netloc)
    connection.request("POST", "/experiment?name=e")
    assert connection.getresponse().status == 501
    assert live.remote.view("e").report.status == "running"


def test_drawing_neither_holds_up_the_run_nor_piles_up(live, engine, monkeypatch):
    drawn, release = [], threading.Event()

    def slowly(_, metric, plan):
        drawn.append(metric.observations)
        assert release.wait(60)
        return b"a picture"

    monkeypatch.setattr(Painter, "draw", slowly)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(get, live.url + PICTURES)
        eventually(lambda: drawn)
        assert [get(live.url + PICTURES)[0] for _ in range(5)] == [503] * 5
        feed(engine, "another")
        assert "another" in get(f"{live.url}/experiment?name=e")[1]
        release.set()
        assert first.result()[:2] == (200, "a picture")
    assert [get(live.url + PICTURES)[1] for _ in range(5)] == ["a picture"] * 5
    assert len(drawn) == 1


def test_a_painter_that_is_killed_is_replaced(case):
    report, painter = case("p2"), Painter()
    others = set(psutil.Process().children())
    picture = painter.draw(report.metrics[0], report.plan)
    (process,) = set(psutil.Process().children()) - others
    process.kill()
    with pytest.raises(SimstopError, match="ended"):
        painter.draw(report.metrics[0], report.plan)
    assert painter.draw(report.metrics[0], report.plan) == picture
    painter.close()
    assert set(psutil.Process().children()) <= others


def test_without_matplotlib_it_shows_the_rest(live, engine, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "simstop[plots]" in get(live.url + PICTURES)[1]
    assert "<td>mean</td>" in get(f"{live.url}/experiment?name=e")[1]


def test_the_printed_url_of_a_run_opens_only_for_its_user():
    with watched_run() as url:
        assert "<h1>Running." in get(url)[1]
        if os.geteuid() != 0:
            pytest.skip("only root can ask as another user")
        ask = f"exec 3<>/dev/tcp/127.0.0.1/{urlsplit(url).port}; printf 'GET / HTTP/1.0\\n\\n' >&3"
        answer = subprocess.check_output(["bash", "-c", f"{ask}; cat <&3"], user=NOBODY, cwd="/")
        assert answer.startswith(b"HTTP/1.0 403")


def test_a_run_with_a_token_asks_for_it():
    with watched_run(SIMSTOP_TOKEN=TOKEN) as url:
        assert TOKEN not in url
        assert (get(url)[0], get(f"{url}&token={TOKEN}")[0]) == (401, 401)
        assert get(url, Authorization=f"Bearer {TOKEN}")[0] == 200


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["--http", "0.0.0.0:0"], "add --insecure"),
        (["--http", "0", "--server", "unix:absent"], "simstop serve"),
    ],
)
def test_a_run_refuses_a_view_that_it_cannot_guard_or_give(flags, remedy, capsys):
    assert main(["run", *flags, "--", "no-such-simulator"]) == 2
    assert remedy in capsys.readouterr().err
