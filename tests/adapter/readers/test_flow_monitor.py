"""The XML of ns-3's FlowMonitor."""

from pathlib import Path

import pytest

from simstop.readers.formats.ns3 import flow_monitor

COUNTERS = {
    "timeFirstTxPacket": "+1e+09ns",
    "timeLastRxPacket": "+3e+09ns",
    "delaySum": "+4.5e+07ns",
    "jitterSum": "+8e+06ns",
    "rxBytes": 9000,
    "txPackets": 10,
    "rxPackets": 9,
    "lostPackets": 1,
}
FIGURES = {"delay": 0.005, "jitter": 0.001, "loss": 0.1, "throughput": 36_000}
SILENT = {"delaySum": "+0ns", "jitterSum": "+0ns", "timeLastRxPacket": "+0ns", "rxBytes": 0}
SILENT |= {"rxPackets": 0, "lostPackets": 10}
ECHO = "10.0.0.1", 49153, "10.0.0.2", 9


def flow(ends=ECHO, **changes):
    return ends, COUNTERS | changes


def document(*flows, protocol=17):
    stats, classified = [], []
    for number, (ends, counters) in enumerate(flows, 1):
        attributes = " ".join(f'{key}="{x}"' for key, x in counters.items() if x is not None)
        stats.append(f'<Flow flowId="{number}" {attributes}>\n<bin index="1" count="9"/>\n</Flow>')
        if ends:
            keys = "sourceAddress", "sourcePort", "destinationAddress", "destinationPort"
            named = " ".join(f'{key}="{x}"' for key, x in zip(keys, ends, strict=True))
            classified.append(f'<Flow flowId="{number}" protocol="{protocol}" {named} />')
    lines = ['<?xml version="1.0" ?>', "<FlowMonitor>", "<FlowStats>", *stats, "</FlowStats>"]
    lines += ["<Ipv4FlowClassifier>", *classified, "</Ipv4FlowClassifier>", "<FlowProbes>"]
    lines += ['<FlowProbe index="0"><FlowStats flowId="1" packets="3"/></FlowProbe>']
    return "\n".join([*lines, "</FlowProbes>", "</FlowMonitor>", ""])


@pytest.fixture
def runs(analyze_paths):
    def call(*contents, flags=()):
        names = [f"flows-{number}.xml" for number in range(len(contents))]
        for name, content in zip(names, contents, strict=True):
            Path(name).write_text(content)
        return analyze_paths(*names, flags=flags)

    return call


def test_a_flow_has_four_figures_in_each_run(runs):
    reading, name = runs(document(flow()), document(flow())), "udp:10.0.0.1-10.0.0.2:9"
    expected = {f"{name}.{figure}": pytest.approx([x, x]) for figure, x in FIGURES.items()}
    assert (reading.values, reading.warnings) == (expected, "")
    assert list(reading.units.values()) == ["s", "s", "", "bit/s"]
    assert reading.report.plan.terminating


@pytest.mark.parametrize(
    "time", ["+45000000.0ns", "45000000ns", "+45ms", "0.045s", "+4.5e+04us", "+45000000000.0ps"]
)
def test_the_forms_of_a_time(analyze, time):
    content = document(flow(None, delaySum=time, jitterSum=None, rxBytes=None))
    assert analyze(content).means == pytest.approx({"flow1.delay": 0.005, "flow1.loss": 0.1})


def test_a_flow_is_known_by_its_ends_whatever_its_number(runs):
    slow = flow(("10.0.0.1", 49154, "10.0.0.2", 9), delaySum="+90ms")
    reply = flow(("10.0.0.2", 9, "10.0.0.1", 49154), delaySum="+9ms")
    far = [flow(("2001:db8::1", port, "2001:db8::2", 50000)) for port in (49153, 49160)]
    files = document(flow(), slow, reply, far[0]), document(far[1], reply, slow, flow())
    assert runs(*files, flags="--metric udp:*.delay").values == {
        "udp:10.0.0.1-10.0.0.2:9.delay": pytest.approx([0.005] * 2),
        "udp:10.0.0.1-10.0.0.2:9#2.delay": pytest.approx([0.01] * 2),
        "udp:10.0.0.2:9-10.0.0.1.delay": pytest.approx([0.001] * 2),
        "udp:[2001:db8::1]-[2001:db8::2]:50000.delay": pytest.approx([0.005] * 2),
    }


def test_a_flow_of_which_nothing_arrived(runs):
    reading = runs(document(flow(None)), document(flow(None, **SILENT)))
    expected = FIGURES | {"loss": 0.55, "throughput": 18_000}
    assert reading.means == pytest.approx({f"flow1.{name}": x for name, x in expected.items()})
    assert "some runs have for 'flow1.delay' and 'flow1.jitter'" in reading.warnings


def test_totals_and_pools_count_each_packet_once(analyze):
    busy = flow(None, delaySum="+15ms", txPackets=30, rxPackets=21, lostPackets=9)
    content = document(flow(None), busy, flow(None, **SILENT))
    expected = {"delay": 0.002, "jitter": 0.016 / 28, "loss": 0.4, "throughput": 72_000}
    totals = analyze(content, flags="--metric total.*").means
    assert totals == pytest.approx({f"total.{name}": x for name, x in expected.items()})
    pooled = analyze(content, flags="--pool *.delay --pool flow*.throughput").means
    assert (pooled["*.delay"], pooled["flow*.throughput"]) == pytest.approx((0.002, 72_000))
    assert analyze(document(flow()), flags="--pool *.delay").means["*.delay"] == pytest.approx(
        0.005
    )


def test_packets_that_flowmonitor_had_not_given_up(analyze):
    warnings = analyze(document(flow(lostPackets=0))).warnings
    assert "did not arrive, 10.000% in all. FlowMonitor had given up on only 0.000%" in warnings


def test_files_whose_names_suggest_several_systems(analyze_paths):
    names = "aodv-1.xml", "olsr-1.xml", "n5-1.xml", "n5-2.xml", "n9-2.xml", "3x3.xml", "5x5.xml"
    for name in names:
        Path(name).write_text(document(flow()))
    doubted = names[:2], names[2:5], names[5:]
    for chosen in *doubted, names[2:4]:
        assert ("for runs of one system" in analyze_paths(*chosen).warnings) == (chosen in doubted)


def test_files_that_are_cut_short_or_hold_no_flows(runs):
    whole = document(flow())
    early, late = whole[: whole.index("protocol")], whole[: whole.index("packets=")]
    reading = runs(whole, early, late, document())
    assert [each.source for each in reading.report.replications] == ["flows-0.xml", "flows-2.xml"]
    assert "flows-1.xml: the XML breaks off" in reading.warnings
    assert "flows-3.xml: it has no flows" in reading.warnings


def test_as_it_may_be_saved(analyze):
    content = document(flow())
    wrapped = content.replace("?>", "?><!-- é --><results>") + "</results>"
    for other in content.encode("utf-16"), "\n" + content.replace("\n", "\r\n"), wrapped:
        assert analyze(other).values == analyze(content).values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (document(flow(delaySum="45")), "a, line 4: delaySum is '45', which is not a time with"),
        (document(flow(rxPackets="nan")), "a, line 4: rxPackets is 'nan', which is not a count"),
        (document(flow()).replace("</Flow>", ""), "a, line 7: the XML is damaged: mismatched tag"),
        (document(flow()) * 2, "give each run a file of its own"),
        (document(flow()).replace('sourcePort="', 'port="'), "this flow has no sourcePort"),
        ('<!DOCTYPE x [<!ENTITY e "text">]><FlowMonitor>&e;</FlowMonitor>', "no DOCTYPE"),
        ('<?xml version="1.0"?>\n<anim ver="3"/>\n', "is XML, but not that of ns-3's FlowMonitor"),
        ("<FlowMonitor>" + "<a>" * 2000, "at most 1,000 names, and levels"),
        ('<FlowMonitor a="' + "x" * (2 << 20), "at most 1 MiB in one tag"),
    ],
    ids=lambda each: each[-24:],
)
def test_bad_files(refusal, content, message):
    assert message in refusal(content)


def test_limits_and_flags_that_do_not_apply(refusal, monkeypatch):
    content = document(flow(), flow(None))
    assert "have no 'flowId'" in refusal(content, flags="--where flowId=1")
    monkeypatch.setattr(flow_monitor, "MOST_FLOWS", 1)
    assert "at most 1 flows" in refusal(content)
    monkeypatch.setattr(flow_monitor, "MOST_BYTES", 100)
    assert "line 1: FlowMonitor's XML may have at most 1 GiB" in refusal(content)
