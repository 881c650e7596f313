"""ObserveFlows: that it agrees with FlowMonitor, and that it stops well."""

import json
import re
from statistics import fmean

import pytest

from support.commands import simstop, strict_json

UDP = "udp:10.0.0.1-10.0.0.2"
KINDS = "delay", "jitter", "loss", "throughput"


def figures(*flows):
    """What FlowMonitor's users work out from its counts."""

    def total(key):
        return sum(flow[key] for flow in flows)

    span = max(flow["last"] for flow in flows) - min(flow["first"] for flow in flows)
    return {
        "delay": total("delays") / total("received"),
        "jitter": total("jitters") / (total("received") - len(flows)),
        "loss": 1 - total("received") / total("sent"),
        "throughput": total("bits") / span,
    }


def observed(outcome, name):
    means = {kind: fmean(outcome.values[f"{name}.{kind}"]) for kind in KINDS[:3]}
    return means | {"throughput": outcome.rate(f"{name}.throughput")}


def flows_of(names):
    return {name.rpartition(".")[0] for name in names}


def run(built, *arguments, flags=()):
    command = built / "flows", *arguments
    done = simstop("run", "--json", "-n", 2, "--seed", 1, *flags, "--", *command)
    report = strict_json(done.stdout)
    return report, {metric["name"]: metric for metric in report["metrics"]}


def mentions(warnings, text):
    return any(text in warning for warning in warnings)


@pytest.mark.parametrize(
    ("flag", "ends"),
    [
        ("--ipv6=0", "10.0.0.1-10.0.0.2"),
        ("--ipv6=1", "[2001:db8::200:ff:fe00:1]-[2001:db8::200:ff:fe00:2]"),
    ],
)
def test_a_terminating_run_gives_flowmonitors_very_figures(script, flag, ends):
    sources = "udp,9,2,4", "udp,9,2.5,4", "tcp,50000,3,4"
    flags = flag, "--errors=0.02", "--duration=60s"
    outcome = script("flows", *flags, *sources, welcome={"terminating": True})
    flows = json.loads(outcome.stdout)
    names = {"1": f"udp:{ends}:9", "2": f"udp:{ends}:9#2", "3": f"tcp:{ends}:50000"}
    assert flows_of(outcome.values) == {"total", *names.values()}
    for number, name in names.items():
        assert observed(outcome, name) == pytest.approx(figures(flows[number]), rel=1e-9)
    assert observed(outcome, "total") == pytest.approx(figures(*flows.values()), rel=1e-9)
    assert len(flows) == 4
    assert mentions(outcome.warnings, "nothing but TCP's acknowledgements")


@pytest.mark.parametrize("flag", ["--ipv6=0", "--ipv6=1"])
def test_analyze_finds_the_same_names_and_figures_in_flowmonitors_xml(script, flag, tmp_path):
    sources = "udp,9,2,4", "udp,9,2.5,4", "tcp,50000,3,4"
    flags = flag, "--errors=0.02", "--duration=60s", f"--xml={tmp_path}/flows.xml"
    outcome = script("flows", *flags, *sources, welcome={"terminating": True})
    metrics = strict_json(simstop("analyze", "--json", tmp_path).stdout)["metrics"]
    means = {metric["name"]: metric["estimates"][0]["estimate"] for metric in metrics}
    assert len(flows_of(means)) == len(flows_of(outcome.values)) + 1 == 5  # TCP's acknowledgements
    for name in flows_of(outcome.values):
        found = {kind: means[f"{name}.{kind}"] for kind in KINDS}
        assert found == pytest.approx(observed(outcome, name), rel=2e-5)  # The XML has six digits.


def test_a_terminating_run_without_loss_gives_its_0_as_a_wildcards_match(script):
    outcome = script("flows", "--duration=1s", "udp,9,0", welcome={"terminating": True})
    assert set(outcome.values["total.loss"]) == {0}
    assert outcome.told("wildcard")["total.loss"] == "ObserveFlows"


def test_a_steady_state_judges_each_packet_as_flowmonitor_does(script):
    sources = "udp,9,0,4", "udp,10,0,4", "tcp,11,0,4"
    outcome = script("flows", "--errors=0.01", "--duration=60s", *sources)
    expected = figures(*json.loads(outcome.stdout).values())
    found = observed(outcome, "total")
    # Here the clock starts with the first arrival.
    assert found.pop("throughput") == pytest.approx(expected.pop("throughput"), rel=0.005)
    assert found == pytest.approx(expected, rel=1e-9)
    units = {"total.delay": "s", "total.jitter": "s", "total.throughput": "bit/s"}
    assert outcome.told("unit").items() >= units.items()


def test_it_converges_on_what_flowmonitor_finds_in_a_long_run(built, script):
    model = "--errors=0.1", "udp,9,0", "udp,10,0.5"
    report, metrics = run(built, *model, flags=["--confidence", 0.999, "--precision", 0.1])
    assert report["status"] == "converged"
    flows = json.loads(script("flows", *model, "--duration=60s", managed=False).stdout)
    truths = {f"{UDP}:9": [flows["1"]], f"{UDP}:10": [flows["2"]], "total": flows.values()}
    assert flows_of(metrics) == set(truths)
    for name, its_flows in truths.items():
        for kind, truth in figures(*its_flows).items():
            (mean,) = metrics[f"{name}.{kind}"]["estimates"]
            assert mean["low"] * 0.96 <= truth <= mean["high"] * 1.04  # The long run errs too.


def test_short_and_rare_flows_and_no_loss_do_not_hold_up_the_stop(built):
    report, metrics = run(built, "once,7,0", "rare,8,0", "udp,9,0", flags=["--precision", 0.2])
    assert report["status"] == "converged"
    assert flows_of(metrics) == {"total", f"{UDP}:9"}
    assert metrics["total.loss"]["status"] == "no_data"
    assert metrics["total.delay"]["observations"] < 50_000
    assert mentions(report["warnings"], "no packet was lost")
    assert mentions(report["warnings"], "short or rare")


def test_a_run_that_ends_by_itself_delivers_its_losses_of_0(script):
    outcome = script("flows", "--duration=2s", "udp,9,0,1")
    assert outcome.values["total.loss"] == [0] * json.loads(outcome.stdout)["1"]["sent"]


def test_it_waits_for_the_last_application_unless_told_otherwise(script):
    model = "--duration=4s", "udp,9,0", "udp,10,3"

    def start(*flags):
        return script("flows", *model, *flags).recorder.collected("times")["total.throughput"][0]

    assert 3 <= start() < 3.1
    assert 1 <= start("--from=1s") < 1.1
    assert mentions(script("flows", *model, "udp,11,5,6").warnings, "saw no packet after it began")


def test_names_do_not_depend_on_the_order_of_starting_as_flowmonitors_numbers_do(script):
    def numbers(*sources):
        done = script("flows", "--duration=2s", *sources, welcome={"replication": 0})
        return dict(re.findall(r"simstop: (\S+) is FlowMonitor's flow (\d+)", done.stderr))

    assert numbers("udp,9,0", "udp,10,0.1") == {f"{UDP}:9": "1", f"{UDP}:10": "2"}
    assert numbers("udp,9,0.1", "udp,10,0") == {f"{UDP}:9": "2", f"{UDP}:10": "1"}


def test_a_flow_that_ends_short_of_its_goal_ends_the_run_and_says_so(built):
    report, metrics = run(built, "udp,9,0", "udp,10,0,1.5", flags=["--precision", 0.2])
    assert report["status"] == "incomplete"
    assert metrics[f"{UDP}:10.delay"]["status"] in ("collecting", "not_steady")
    assert metrics[f"{UDP}:9.throughput"]["status"] == "converged"
    assert mentions(report["warnings"], "began or ended during the run")
    assert mentions(report["warnings"], "flows that it no longer had")


def test_too_many_flows_count_only_in_the_totals(script):
    sources = (f"udp,{port},0" for port in (9, 10, 11))
    outcome = script("flows", "--duration=3s", *sources, NS_GLOBAL_VALUE="SimstopMaxFlows=2")
    assert flows_of(outcome.values) == {"total"}
    assert mentions(outcome.warnings, "more than 2 flows")


@pytest.mark.parametrize("pool", ["udp*.throughput", "*.throughput"])
def test_flows_can_be_pooled(built, pool):
    flags = "--pool", pool, "--metric", pool
    report, metrics = run(built, "udp,9,0", "udp,10,0", flags=flags)
    assert report["status"] == "converged"
    (mean,) = metrics[pool]["estimates"]
    assert mean["estimate"] == pytest.approx(2 * 500 * 528 * 8, rel=0.1)


@pytest.mark.parametrize("pattern", ["*", "udp*"])
def test_a_pool_has_each_packet_once_with_or_without_the_total(script, pattern):
    pools = [f"{pattern}.{kind}" for kind in KINDS]
    model = "--errors=0.1", "--duration=3s", "udp,9,0,2", "udp,10,0.5,1"
    outcome = script("flows", *model, welcome={"terminating": True, "pools": pools})
    flows = json.loads(outcome.stdout).values()
    assert observed(outcome, pattern) == pytest.approx(figures(*flows), rel=1e-9)
    sent, received = (sum(flow[key] for flow in flows) for key in ("sent", "received"))
    assert [len(outcome.values[pool]) for pool in pools[:3]] == [received, received - 2, sent]


@pytest.mark.parametrize("errors", [0.1, 1])
def test_a_terminating_throughput_needs_no_advice_on_its_clock(built, errors):
    once = "--terminating", "-n", 1, "--seed", 1, "--max-observations", 1
    model = built / "flows", f"--errors={errors}", "--duration=2s", "udp,9,0.5,1"
    done = simstop("run", "--json", *once, "--", *model)
    report = strict_json(done.stdout)
    flow = json.loads(re.search(r'^\[0\] (\{".*)', done.stderr, re.MULTILINE)[1])["1"]
    rates = [each for each in report["metrics"] if each["name"].endswith(".throughput")]
    truth = flow["bits"] / (flow["last"] - flow["first"])
    assert [each["estimates"][0]["estimate"] for each in rates] == pytest.approx([truth] * 2)
    assert "at the time when the run" not in json.dumps(report)


def test_nodes_without_ip_are_an_error(script):
    outcome = script("flows", "--stack=0")
    assert outcome.status == 2
    assert "after InternetStackHelper::Install" in outcome.stderr
