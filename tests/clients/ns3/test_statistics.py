"""What each hook-up observes, on models whose every value is known."""

import json

import pytest

APP_TX, APP_RX = "/NodeList/0/ApplicationList/0/Tx", "/NodeList/1/ApplicationList/0/Rx"
MAC_TX, MAC_RX = "/NodeList/0/DeviceList/*/MacTx", "/NodeList/1/DeviceList/*/MacRx"
QUEUE = "/NodeList/0/DeviceList/0/TxQueue"
DISC = "/NodeList/0/$ns3::TrafficControlLayer/RootQueueDiscList/0"
IP_0, IP_1 = (f"/NodeList/{node}/$ns3::Ipv4L3Protocol" for node in (0, 1))
WIFI_0, WIFI_1 = (f"/NodeList/{node}/DeviceList/*/Mac" for node in (0, 1))
LEVELS = {"application": f"{APP_TX},{APP_RX}", "device": f"{MAC_TX},{MAC_RX}"}
IP_LEVELS = {"wire": f"{IP_0}/Tx,{IP_1}/Rx", "ends": f"{IP_0}/SendOutgoing,{IP_1}/LocalDeliver"}
LOSSY_TCP = "--tcp", "--size=5000", "--loseEvery=50", "--queue=1000p"


def facts(outcome):
    assert outcome.status == 0, outcome.stderr
    return json.loads(outcome.stdout)


def test_repeated_values_all_arrive_by_path_and_by_callback(script):
    outcome = script("lifecycle", "values")
    for way in "", " by callback":
        assert outcome.values["real" + way] == [0.5, 0.5, 1.5, 1.5, 1.5]
        assert outcome.values["count" + way] == [1, 1, 3, 3, 3]
        assert outcome.values["time" + way] == [0.001, 0.001, 0.003, 0.003, 0.003]
    assert set(outcome.values["level"]) == {7, 0.1}
    assert outcome.time_average("level") == pytest.approx((2 * 7 + 3 * 0.1) / 5)


@pytest.mark.parametrize("ends", (LEVELS | IP_LEVELS).values(), ids=LEVELS | IP_LEVELS)
def test_delay_and_loss_of_udp(script, ends):
    hooks = f"delay,d,{ends}", f"loss,l,{ends},50ms"
    values = script("network", "--loseEvery=10", "--duration=1s", *hooks).values
    assert values["d"] == [0.006] * 90
    assert values["l"] == ([0] * 9 + [1]) * 10


def test_late_doubled_and_reordered_packets_and_those_in_flight(script):
    values = script("lifecycle", "reordered").values
    assert values["delay"] == [1, 3, 0.5, 5, 4, 1]
    assert values["loss"] == [0, 0, 1, 1, 0, 0, 1, 1]  # The last two are too young to judge.
    assert values["throughput"] == [0, 1200, 400, 0, 800]  # The last interval is not whole.


def test_a_datagram_counts_once_and_its_fragments_each(script):
    hooks = [f"delay,{level},{ends}" for level, ends in LEVELS.items()]
    values = script("network", "--size=2926", "--gap=10ms", *hooks).values
    assert values["application"] == pytest.approx([0.005 + 2978e-6] * 100)
    assert values["device"] == pytest.approx([0.005 + 1502e-6, 0.005 + 2978e-6] * 100)


@pytest.mark.parametrize("ends", [LEVELS["device"], *IP_LEVELS.values()])
def test_each_tcp_transmission_is_a_packet_of_its_own(script, ends):
    hooks = f"delay,d,{ends}", f"loss,l,{ends},1s", f"sojourn,s,{QUEUE}"
    outcome = script("network", *LOSSY_TCP, "--duration=100s", *hooks)
    sent = facts(outcome)["sent"]
    assert outcome.values["l"] == [i % 50 == 49 for i in range(sent)]
    waits = [wait for i, wait in enumerate(outcome.values["s"]) if i % 50 != 49]
    for delay, wait in zip(outcome.values["d"], waits, strict=True):
        assert 0.005 < delay - wait < 0.0056  # The rest is the link's, for at most 590 bytes.


def test_one_flow_of_several_may_lose_everything(script):
    assert script("lifecycle", "dead-flow").values == {"loss-0": [1] * 200, "loss-1": [0] * 200}


def test_lost_packets_are_forgotten(script):
    outcome = script("lifecycle", "lost-packets", NS_GLOBAL_VALUE="SimstopDelayWindow=1000")
    assert int(outcome.stdout) < 3000  # Kilobytes; remembering them all takes 12,000.


def test_a_device_queue_that_fills_and_drains(script):
    hooks = f"sojourn,s,{QUEUE}", f"length,n,{QUEUE}"
    outcome = script("network", "--gap=400us", "--queue=5p", "--duration=100ms", *hooks)
    waits = outcome.values["s"]
    assert len(waits) == facts(outcome)["received"] < facts(outcome)["sent"]
    assert waits[:4] == pytest.approx([0, 0.0006, 0.0012, 0.0018])
    assert max(outcome.values["n"]) == 5
    assert outcome.time_average("n") * 0.1 == pytest.approx(sum(waits))  # Little's law.


@pytest.mark.parametrize("disc", ["ns3::CoDelQueueDisc", "ns3::FqCoDelQueueDisc"])
def test_what_a_queue_disc_drops_from_its_head_has_no_sojourn_time(script, disc):
    flags = f"--queueDisc={disc}", "--queue=1p", "--gap=800us", "--packets=1000", "--duration=2s"
    hooks = f"sojourn,s,{DISC}", f"value,all,{DISC}/SojournTime", f"length,n,{DISC}"
    outcome = script("network", *flags, *hooks)
    assert facts(outcome)["head_drops"] > 0
    assert len(outcome.values["s"]) == facts(outcome)["received"]
    assert len(outcome.values["all"]) == 1000
    assert set(outcome.values["s"]) <= set(outcome.values["all"])
    assert outcome.time_average("n") * 2 == pytest.approx(sum(outcome.values["all"]))


def test_a_hook_up_during_the_run_starts_from_the_queue_as_it_is(script):
    flags = "--gap=400us", "--queue=5p", "--hookUpAt=20.1ms", "--duration=30ms"
    values = script("network", *flags, f"sojourn,s,{QUEUE}", f"length,n,{QUEUE}").values
    assert min(values["n"]) == 4
    assert min(values["s"]) > 0.004


def test_throughput_counts_empty_intervals(script):
    outcome = script("network", "--duration=1050ms", f"throughput,t,{APP_RX},100ms")
    assert outcome.values["t"] == pytest.approx([n * 970 * 8 / 0.1 for n in [46, 50, 4] + [0] * 7])


def test_a_rate_runs_from_the_hook_up_to_the_end(script):
    hooks = [f"rate,{name},{IP_1}/{name}" for name in ("Rx", "LocalDeliver")]
    outcome = script("network", "--duration=2s", f"rate,application,{APP_RX}", *hooks)
    assert outcome.rate("application") == pytest.approx(100 * 970 * 8 / 2)
    assert outcome.rate("Rx") == outcome.rate("LocalDeliver") == pytest.approx(100 * 998 * 8 / 2)


def test_units(script):
    hooks = f"rate,r,{APP_RX}", f"level,b,{QUEUE}/BytesInQueue", f"value,v,{DISC}/SojournTime"
    outcome = script("network", "--queueDisc=ns3::FifoQueueDisc", *EVERYTHING, *hooks)
    times = dict.fromkeys("dsv", "s")
    assert outcome.told("unit") == times | {"t": "bit/s", "r": "bit/s", "n": "packets", "b": "B"}
    units = script("lifecycle", "values").told("unit")
    assert units == {"time": "s", "time by callback": "s"}


def test_wifis_mac_and_its_queue(script):
    queue = f"{WIFI_0}/BE_Txop/Queue"
    hooks = [f"delay,d,{WIFI_0}/MacTx,{WIFI_1}/MacRx", f"sojourn,s,{queue}", f"length,n,{queue}"]
    hooks += [f"rate,acked,{WIFI_0}/AckedMpdu", f"rate,dropped,{WIFI_0}/DroppedMpdu"]
    outcome = script("network", "--wifi", "--gap=20ms", "--duration=3s", *hooks)
    delays, waits = outcome.values["d"], outcome.values["s"]
    assert len(delays) == len(waits) == 101  # With ARP's request.
    assert delays[-1] == pytest.approx((8 * 1036 + 22) / 6e6 + 20e-6, abs=2e-4)
    assert waits[-1] - delays[-1] == pytest.approx(16e-6 + 44e-6)  # Until the ACK has come.
    assert outcome.time_average("n") * 3 == pytest.approx(sum(waits))
    assert outcome.rate("acked") == pytest.approx(100 * 1006 * 8 / 3)
    assert outcome.rate("dropped") == 0


def test_an_idle_level_that_wakes_or_outlasts_the_run_loses_nothing(script):
    outcome = script("lifecycle", "level-wakes")
    assert outcome.time_average("level-1") == pytest.approx(2 * 50.5 / 100.5)
    assert outcome.told("wildcard") == {"level-0": "level-{}", "level-1": "level-{}"}
    outcome = script("lifecycle", "idle-level-to-the-end")
    assert outcome.time_average("level-1") == 0
    assert outcome.recorder.collected("times")["level-1"][-1] == 100.5


def test_wildcards_sum_levels_or_name_a_metric_for_each_match(script):
    queues = "/NodeList/*/DeviceList/*/TxQueue"
    hooks = f"length,sum,{queues}", "length,queue-{}," + queues
    outcome = script("network", "--tcp", "--duration=1s", *hooks)
    assert set(outcome.values) == {"sum", "queue-0.0", "queue-1.0"}
    parts = outcome.time_average("queue-0.0") + outcome.time_average("queue-1.0")
    assert outcome.time_average("sum") == pytest.approx(parts)
    assert parts > 0


def test_a_congestion_window_is_a_level(script):
    window = "/NodeList/0/$ns3::TcpL4Protocol/SocketList/0/CongestionWindow"
    outcome = script("network", "--tcp", "--hookUpAt=1ms", "--duration=1s", f"level,w,{window}")
    assert 10 * 536 in outcome.values["w"]


EVERYTHING = (
    f"delay,d,{LEVELS['device']}",
    f"loss,l,{LEVELS['device']},1s",
    f"throughput,t,{APP_RX},10ms",
    f"sojourn,s,{DISC}",
    f"length,n,{DISC}",
)


def test_hook_ups_change_nothing_in_the_simulation_and_let_it_run_dry(script):
    flags = *LOSSY_TCP, "--queueDisc=ns3::FqCoDelQueueDisc"
    plain = facts(script("network", *flags, managed=False))
    assert facts(script("network", *flags, *EVERYTHING, managed=False)) == plain
    assert facts(script("network", *flags, *EVERYTHING))["fingerprint"] == plain["fingerprint"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["value,x,/NodeList/9/Delay"], 'no object matches "/NodeList/9"'),
        (["value,x,Delay"], 'no object matches "Delay"'),
        ([f"delay,x,{MAC_TX},{MAC_RX}x"], 'no trace source "MacRxx"; it has: MacTx, '),
        ([f"value,x,{MAC_TX}"], "is a ns3::TracedCallback<ns3::Ptr<ns3::Packet const> >; Observe"),
        ([f"value,x,{QUEUE}/PacketsInQueue"], "silent when a value repeats"),
        ([f"level,x,{MAC_TX}"], "ObserveLevel needs a TracedValue"),
        ([f"throughput,x,{IP_0}/Drop,1s"], "GetThroughputCallback"),
        (["sojourn,x,/NodeList/0/DeviceList/0"], 'no trace source "Dequeue"'),
        ([f"throughput,x,{APP_RX},0s"], "the interval must be positive"),
        ([f"loss,x,{LEVELS['device']},0s"], "the timeout must be positive"),
        ([f"length,x,{QUEUE}"] * 2, 'metric "x" is hooked up twice'),
        (["--tcp", f"delay,x,{LEVELS['application']}"], "Above TCP there are only bytes"),
    ],
)
def test_a_hook_up_that_does_not_fit_is_an_error(script, arguments, message):
    outcome = script("network", *arguments)
    assert outcome.status == 2
    assert message in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "suggestion"),
    [
        (["--wifi", f"rate,x,{MAC_TX}"], f"{WIFI_0}/MacTx"),
        (["--wifi", f"sojourn,x,{WIFI_0}/Txop/Queue"], f"{WIFI_0}/BE_Txop/Queue"),
        (["--wifi", "length,x,/NodeList/0/DeviceList/*/TxQueue"], f"{WIFI_0}/BE_Txop/Queue"),
        ([f"rate,x,{MAC_RX}x"], MAC_RX),
        (["rate,x,/NodeList/0/$ns3::Ipv4L3Protocl/SendOutgoing"], f"{IP_0}/SendOutgoing"),
        (["rate,x,/NodeList/0/LocalDeliver"], f"{IP_0}/LocalDeliver"),
        (["rate,x,/NodeList/0/DeviceList/0/Queue/Nothing"], QUEUE),
    ],
)
def test_a_wrong_path_suggests_one_that_works(script, arguments, suggestion):
    outcome = script("network", *arguments)
    assert outcome.status == 2
    (line,) = outcome.stderr.splitlines()
    assert suggestion in line.partition("Near it, these exist: ")[2].split(", ")
