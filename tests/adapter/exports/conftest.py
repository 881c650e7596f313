import json
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from selenium import webdriver

from simstop.experiment.assembly import open_experiment
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.series import Series, Timing
from simstop_estimators.goal import Goal
from simstop_estimators.local_estimate import LocalEstimate

NAMES = [
    "<script>window.ran=1</script>",
    '"><img src=http://127.0.0.1:1/ onerror=window.ran=1>',
    "=cmd()",
    " @SUM(1);=2",
    "%_&\\{#~^[",
    "$x$ $\\bad{$",
    "\x1b[2J\r\n\x00",
    "abc\u202edef",
    "延迟 تأخير 🙂 é",
    "../a?b=c&d#e +",
]


def draw(size, seed):
    return np.random.default_rng(seed).exponential(1, size)


def analysed(runs, goal=None, error="", figures=True, **plan):
    """Each run is the values of the metric `delay`, or a list of series."""
    plan = Plan({"*": Goal.of(**goal or {})}, replications=len(runs), figures=figures, **plan)
    experiment = open_experiment(plan)
    for number, run in enumerate(runs):
        experiment.join(number, "")
        experiment.receive(number, 1, run if isinstance(run, list) else [Series.of("delay", run)])
    for number in range(len(runs)):
        experiment.finish(number, error * (number == 0))
    experiment.run_out_of_data()
    return experiment.report(with_figures=True)


def plain(count=2, size=20_000):
    return [draw(size, seed) for seed in range(count)]


def local_estimates():
    experiment = open_experiment(Plan(method="spectral", replications=1, figures=True))
    experiment.join(0, "")
    for count in (1000, 2000, 4000):
        experiment.receive_local(0, [("delay", LocalEstimate(count, 1.0, 10 / count**0.5, 7))])
    return experiment.report(with_figures=True)


def weighted():
    """Exponential values, drawn five times too large."""
    runs = [5 * run for run in plain()]
    batches = [[replace(Series.of("delay", x), weights=5 * np.exp(-0.8 * x))] for x in runs]
    return analysed(batches, {"exceeds": [15], "precision": 0.2})


def timed():
    series = [replace(Series.of("queue", np.floor(x)), times=np.cumsum(x[::-1])) for x in plain()]
    return analysed([[each] for each in series])


def with_units():
    def run(x):
        bits = Series.of(
            "received", np.full(len(x), 12e3), np.cumsum(x) / 1e3, timing=Timing.AMOUNT
        )
        return [
            replace(bits, unit="bps"),
            replace(Series.of("delay", x / 1e4), unit="s"),
            replace(Series.of("odd", x), unit="=$<b>%_\x1b"),
            *(Series.of(name, ()) for name in ("silent", "quiet")),
        ]

    return analysed([run(x) for x in plain()], {"mean": True, "exceeds": [1e-4]})


def named(names, size=3000, **options):
    runs = [
        [Series.of(name, draw(size, [seed, index])) for index, name in enumerate(names)]
        for seed in range(2)
    ]
    return analysed(runs, **options)


def many():
    """Only the last has too few values. With p2, each has just one plot."""
    sizes = {f"host[{index:02}].delay": 12_000 for index in range(51)} | {"starved": 3000}
    run = [Series.of(name, draw(size, 0)) for name, size in sizes.items()]
    return analysed([run], {"quantiles": [0.5], "precision": 0.06}, method="p2")


CASES = {
    "plain": lambda: analysed(
        [run + 20 * np.exp(-np.arange(len(run)) / 300) for run in plain()],
        {"mean": True, "quantiles": [0.9]},
        seed=7,
    ),
    "terminating": lambda: analysed(
        plain(80, 50), {"result": "max"}, terminating=True, recorded=True
    ),
    "slots": lambda: analysed(plain(2, 300), {"result": "each"}, terminating=True),
    "no miss": lambda: analysed(plain(), {"exceeds": [4, 20], "below": 0.005}),
    "extrapolated": lambda: analysed(plain(2, 20_000), {"extrapolate": [0.9999999]}),
    "weighted": weighted,
    "time-weighted": timed,
    "units": with_units,
    "p2": lambda: analysed(plain(), {"quantiles": [0.9]}, method="p2"),
    "pooled-spaced": lambda: analysed(plain(8, 4000), {"cdf": True}, method="pooled-spaced"),
    "local estimates": local_estimates,
    "constant": lambda: analysed([np.ones(150_000)]),
    "drifting": lambda: analysed([run + np.arange(len(run)) for run in plain()]),
    "three values": lambda: analysed([draw(3, 0)]),
    "announced": lambda: analysed([np.empty(0)]),
    "nothing": lambda: analysed([[]], error="it crashed"),
    "huge": lambda: analysed([run * 1e306 for run in plain()]),
    "tiny": lambda: analysed([run * -1e-300 for run in plain()]),
    "far from zero": lambda: analysed([run + 1e12 for run in plain()]),
    "200 quantiles": lambda: analysed(plain(1, 500), {"quantiles": np.arange(1, 201) / 201}),
    "64 replications": lambda: analysed(plain(64, 600), {"precision": 0.001}),
    "over budget": lambda: analysed(plain(), {"max_observations": 500}, figures=False),
    "names": lambda: named(NAMES, size=100, error="\n".join(NAMES), figures=False),
    "many": many,
}


@pytest.fixture(scope="session")
def case():
    """Gives a real report, by its name in `CASES`."""
    return cache(lambda name: CASES[name]())


@pytest.fixture(params=[name for name in CASES if name != "many"])
def any_report(request, case):
    return case(request.param)


@pytest.fixture
def names():
    return NAMES


class Browser(webdriver.Chrome):
    def run(self, script):
        return self.execute_script(f"return {script}")

    def texts(self, selector):
        return self.run(f"[...document.querySelectorAll({selector!r})].map(e => e.textContent)")

    def requests(self):
        """Since the last call; even those that a policy blocked."""
        events = [json.loads(entry["message"])["message"] for entry in self.get_log("performance")]
        sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
        return [url for each in sent if not (url := each["request"]["url"]).startswith("data:")]


@pytest.fixture(scope="session")
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
        "--disable-component-update",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--window-size=1280,800",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"performance": "ALL", "browser": "ALL"})
    # With no path, Selenium would download a driver.
    driver = shutil.which("chromedriver")
    assert driver, "these tests need Chromium; run `scripts/install-packages test`"
    with Browser(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    chromium.get("about:blank")
    chromium.requests()
    chromium.get_log("browser")
    yield chromium
    chromium.get("about:blank")
