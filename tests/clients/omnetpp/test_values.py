"""What reaches the server."""

import pytest

from clients.omnetpp.simulator import script
from simstop.v1 import simstop_pb2 as pb

LIMIT = "sim-time-limit = 10s"
DYNAMIC = "simstop-dynamic-modules = true"
AMOUNTS = "**.simstop-class = amount"
GUEST = (
    script("1:create 3:delete 6:create 9:delete"),
    '*.guest.steps = "1:4"\n*.guest.plain.result-recording-modes = +simstop',
    AMOUNTS,
    LIMIT,
    DYNAMIC,
)


def test_values_arrive_in_order_without_nan(simulator):
    tape = simulator.taped(script("1:5 2:nan 3:5 4:-1", "plain", "doubled"))
    assert tape.collected() == {"Scripts.a.plain": [5, 5, -1], "Scripts.a.doubled": [10, 10, -2]}
    assert not any(tape.collected("times").values())
    assert [goodbye.error for goodbye in tape.goodbyes] == [""]


def test_a_wildcard_announces_even_the_silent(simulator):
    tape = simulator.taped(script("0:1"), "**.plain.result-recording-modes = +simstop")
    assert {s.metric for s in tape.batches[0].series} == {"Scripts.a.plain", "Scripts.b.plain"}


@pytest.mark.parametrize(
    ("steps", "warmup", "expected"),
    [
        pytest.param("0:1 4:2", 0, [(0, 1), (4, 2), (10, 2)], id="the last level lasts to the end"),
        pytest.param("0:1 2:nan 5:3", 0, [(0, 1), (2, 1), (2, 3), (7, 3)], id="nan is a gap"),
        pytest.param("0:1 2:7 6:3", 4, [(0, 7), (2, 3), (6, 3)], id="held at the cut"),
        pytest.param("0:7", 4, [(0, 7), (6, 7)], id="held to the end"),
        pytest.param("0:7 4:3", 4, [(0, 3), (6, 3)], id="replaced at the cut"),
        pytest.param("0:7 2:nan 6:3", 4, [(0, 3), (4, 3)], id="a gap at the cut"),
        pytest.param("0:7", 20, [], id="the run ends within the warm-up"),
    ],
)
def test_levels(simulator, steps, warmup, expected):
    tape = simulator.taped(script(steps, "level"), LIMIT, f"warmup-period = {warmup}s")
    assert tape.steps("Scripts.a.level") == expected


@pytest.mark.parametrize("statistic", ["stock", "guarded"])
def test_a_difference_of_counts_keeps_what_the_warmup_period_added(simulator, statistic):
    ini = script("1:up 2:up 3:up 6:down", statistic), LIMIT, "warmup-period = 4s\nrepeat = 2"
    tape = simulator.taped(*ini)
    assert tape.steps(f"Scripts.a.{statistic}") == [(0, 3), (2, 2), (6, 2)] * 2


def test_a_filtered_level_holds_at_the_cut(simulator):
    tape = simulator.taped(
        script("1:7 2:1red 6:3red", "doubled", "labelled"),
        "*.a.level.result-recording-modes = +simstop(-$input)",
        "**.simstop-class = level\nwarmup-period = 4s",
        LIMIT,
    )
    assert tape.steps("Scripts.a.doubled") == [(0, 2), (2, 6), (6, 6)]
    assert tape.steps("Scripts.a.red:labelled") == [(0, 1), (2, 3), (6, 3)]
    assert tape.steps("Scripts.a.level:simstop(-$input)") == [(0, -1), (2, -3), (6, -3)]


@pytest.mark.parametrize(
    ("steps", "warmup", "expected"),
    [
        pytest.param("4:1 10:2", 0, [(0, 0), (4, 1), (10, 2)], id="the first starts at 0"),
        pytest.param("2:1 5:nan 10:3", 0, [(0, 0), (2, 1), (7, 3)], id="nan is a gap"),
        pytest.param("2:1 6:7 10:3", 4, [(0, 0), (2, 7), (6, 3)], id="clipped at the cut"),
        pytest.param("4:1 10:3", 4, [(0, 0), (6, 3)], id="ending at the cut"),
        pytest.param("9:1@3 9:0@5 10:2", 4, [(0, 0), (1, 0), (6, 2)], id="told afterwards"),
    ],
)
def test_spans(simulator, steps, warmup, expected):
    tape = simulator.taped(script(steps, "flow"), f"warmup-period = {warmup}s")
    assert tape.steps("Scripts.a.flow", "span_values") == expected
    assert not any("flow" in warning for warning in tape.warnings)


@pytest.mark.parametrize(
    ("steps", "doubt"),
    [("10:1 10:inf", "infinite over spans of no length"), ("5:1", "after its last span")],
)
def test_spans_that_miss_something_say_so(simulator, steps, doubt):
    tape = simulator.taped(script(f"{steps} 10:up", "flow"))
    assert [value for _, value in tape.steps("Scripts.a.flow", "span_values")] == [0, 1]
    assert doubt in tape.warnings[0]


@pytest.mark.parametrize(
    ("steps", "warmup", "expected"),
    [
        pytest.param("0:5 3:2", 0, [(0, 0), (0, 5), (3, 2), (10, 0)], id="from start to end"),
        pytest.param("1:5 6:2 7:nan", 4, [(0, 0), (2, 2), (6, 0)], id="from the cut"),
        pytest.param("5:1 6:2@3", 0, [(0, 0), (5, 1), (5, 2), (10, 0)], id="told afterwards"),
        pytest.param("", 4, [(0, 0), (6, 0)], id="nothing comes"),
        pytest.param("1:5", 20, [], id="the run ends within the warm-up"),
    ],
)
def test_amounts(simulator, steps, warmup, expected):
    tape = simulator.taped(script(steps, "plain"), AMOUNTS, LIMIT, f"warmup-period = {warmup}s")
    assert tape.steps("Scripts.a.plain", "amounts") == expected


@pytest.mark.parametrize(
    ("mode", "amount", "unit"),
    [("packetBits", 800, "b/s"), ("packetBytes", 100, "B/s"), ("constant1", 1, "1/s")],
)
def test_packets_give_a_rate(simulator, mode, amount, unit):
    line = f"*.a.packet.result-recording-modes = +simstop({mode})"
    tape = simulator.taped(script("2:packet"), line, AMOUNTS, LIMIT)
    name = f"Scripts.a.packet:simstop({mode})"
    assert tape.steps(name, "amounts") == [(0, 0), (2, amount), (10, 0)]
    assert tape.declared("unit") == {name: unit}


@pytest.mark.parametrize(
    ("pooling", "pools", "name"),
    [("**.simstop-metric = all", [], "all"), ("", ["*.plain"], "*.plain")],
)
def test_a_total_rate_counts_the_time_without_members(simulator, pooling, pools, name):
    tape = simulator.taped(*GUEST, pooling, pools=pools)
    assert tape.steps(name, "amounts") == [(0, 0), (2, 4), (7, 4), (10, 0)]


@pytest.mark.parametrize(("mode", "precision"), [("packetBits", 8000), ("packetBytes", 1000)])
def test_a_goal_for_a_rate_takes_bits_a_second(simulator, mode, precision):
    line = f"*.a.packet.result-recording-modes = +simstop({mode})"
    tape = simulator.taped(script("2:packet"), line, AMOUNTS, "**.simstop-abs-precision = 8kbps")
    assert tape.series[0].goal.abs_precision == precision


def test_what_is_emitted_after_the_run_is_left_out(simulator):
    tape = simulator.taped(script("1:5", "plain"), "*.a.lastWords = true\nrepeat = 2")
    assert tape.collected() == {"Scripts.a.plain": [5, 5]}


def test_the_rate_of_one_module_counts_only_its_life(simulator):
    steps = simulator.taped(*GUEST).steps("Scripts.guest.plain", "amounts")
    assert steps == [(0, 0), (1, 4), (2, 0), (3, 4), (5, 0)]


def test_pooled_amounts_share_a_clock(simulator):
    lines = '*.b.steps = "2:2"', "**.plain.result-recording-modes = +simstop"
    tape = simulator.taped(script("1:1 3:3"), *lines, AMOUNTS, LIMIT, pools=["*"])
    assert tape.steps("*", "amounts") == [(0, 0), (1, 1), (2, 2), (3, 3), (10, 0)]


def test_the_warmup_period_drops_plain_values(simulator):
    tape = simulator.taped(script("1:1 4:2 5:3", "plain"), "warmup-period = 4s")
    assert tape.collected() == {"Scripts.a.plain": [2, 3]}


def test_a_module_that_comes_and_goes(simulator):
    tape = simulator.taped(
        script("1:create 3:delete 6:create 9:delete"),
        '*.guest.steps = "0:4 1:5"',
        "*.guest.level.result-recording-modes = +simstop",
        "*.guest.plain.result-recording-modes = +simstop",
        LIMIT,
        DYNAMIC,
    )
    assert tape.collected()["Scripts.guest.plain"] == [4, 5, 4, 5]
    assert tape.steps("Scripts.guest.level") == [(0, 4), (1, 5), (2, 5), (2, 4), (3, 5), (5, 5)]
    assert not any("matches no statistic" in warning for warning in tape.warnings)


def test_a_module_that_never_comes_is_named_at_the_end(simulator):
    ini = "*.guest.plain.result-recording-modes = +simstop"
    tape = simulator.taped(script("0:1", "plain"), ini, DYNAMIC)
    assert "*.guest.plain.result-recording-modes matches no statistic" in tape.warnings[0]


def test_pooling(simulator):
    tape = simulator.taped(
        script("1:1 3:3"),
        '*.b.steps = "2:2"',
        "**.plain.result-recording-modes = +simstop",
        "**.plain.simstop-metric = all",
    )
    assert tape.collected() == {"all": [1, 2, 3]}


@pytest.mark.parametrize("what", ["values", "amount"])
@pytest.mark.parametrize(
    ("steps", "named"),
    [("", True), ("2:2", False), ("${repetition}0:2", False)],
    ids=["silent", "heard", "heard in the first run"],
)
def test_a_pool_names_its_silent_members(simulator, what, steps, named):
    lines = f'*.b.steps = "{steps}"', "**.plain.result-recording-modes = +simstop"
    options = f"**.simstop-class = {what}\nsim-time-limit = 5s\nrepeat = 2"
    tape = simulator.taped(script("1:1"), *lines, options, pools=["*.plain"])
    found = [text.split(" in a ")[0] for text in tape.warnings if "The pool" in text]
    assert found == ["The pool *.plain had no value from Scripts.b.plain"] * named


def test_demux_gives_a_metric_for_each_label(simulator):
    tape = simulator.taped(script("1:1red 2:2blue 3:3red", "labelled"))
    assert tape.collected()["Scripts.a.red:labelled"] == [1, 3]
    assert tape.collected()["Scripts.a.blue:labelled"] == [2]


def test_every_field_of_a_goal(simulator):
    tape = simulator.taped(
        script("0:1", "plain"),
        """
        **.plain.simstop-mean = true
        **.plain.simstop-quantiles = 0.5, 0.99
        **.plain.simstop-exceeds = 250ms, 2, 1min
        **.plain.simstop-cdf = true
        **.plain.simstop-precision = 0.01
        **.plain.simstop-abs-precision = 500ms
        **.plain.simstop-confidence = 0.9
        **.plain.simstop-max-observations = 1e10
        **.plain.simstop-min-observations = 1e6
        **.plain.simstop-below = 1e-3
        **.plain.simstop-extrapolate = 0.999999
        **.plain.simstop-result = max
        """,
    )
    assert tape.series[0].goal == pb.Goal(
        mean=True,
        quantiles=[0.5, 0.99],
        exceeds=[0.25, 2, 60],
        cdf=True,
        precision=0.01,
        abs_precision=0.5,
        confidence=0.9,
        max_observations=10**10,
        min_observations=10**6,
        below=1e-3,
        extrapolate=[0.999999],
        result=pb.RUN_RESULT_MAX,
    )
