"""Amounts at times, and values that describe the span before them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstop import Amounts, InputError, Spans, TimeWeighted, estimate
from simstop.coverage.catalogue import RATES
from simstop.vocabulary.cursor import Cursor
from simstop.vocabulary.series import Series, Timing
from support.commands import python, simstop, strict_json
from support.protocol import Code, Engine, create, refusal


def only(report):
    (metric,) = report.metrics
    return metric


def poisson(seed, count, rate=1000):
    random = np.random.default_rng(seed)
    return np.cumsum(random.exponential(1 / rate, count)), random.choice([100.0, 1400.0], count)


@pytest.mark.parametrize("name", RATES)
def test_intervals_hold_on_bursty_traffic(name):
    process, runs = RATES[name], 4 if name == "rate-long-bursts" else 12
    reports = [estimate([process.source([1, run])], precision=0.15) for run in range(runs)]
    assert {report.status for report in reports} == {"converged"}
    means = [only(report).estimates[0] for report in reports]
    assert sum(mean.holds(process.law.mean()) for mean in means) >= 0.75 * runs


def test_a_span_is_not_a_level():
    spans = next(RATES["rate-metered"].source(1))
    as_spans = only(estimate([spans]))
    as_levels = only(estimate([TimeWeighted(spans.times, spans.values)]))
    assert (as_spans.timing, as_spans.time_weighted) == ("span", True)
    assert as_spans.estimates[0].holds(8)
    assert as_levels.estimates[0].low > 10


def test_spans_have_quantiles_by_time():
    metric = only(estimate([RATES["rate-metered"].source(1)], quantiles=[0.7, 0.9]))
    assert [each.estimate for each in metric.estimates] == [0, 40]


@given(
    st.lists(st.tuples(st.sampled_from([0, 0, 0.5, 3]), st.floats(-9, 9)), min_size=2), st.data()
)
def test_no_amount_is_lost_however_they_are_cut(steps, data):
    gaps, amounts = zip(*steps, strict=True)
    whole = Series.of("bytes", [*amounts, 0], np.cumsum([*gaps, 1]), timing=Timing.AMOUNT)
    cuts = sorted(data.draw(st.sets(st.integers(0, len(whole)))))
    cursor, pieces = Cursor(), []
    for start, end in zip([0, *cuts], [*cuts, len(whole)], strict=True):
        if start < end:
            pieces.append(cursor.spans(whole[start:end]))
            cursor.advance(whole[start:end])
    rates, lengths = map(np.concatenate, zip(*pieces, strict=True))
    assert [list(rates), list(lengths)] == list(map(list, Cursor().spans(whole)))
    assert rates @ lengths + cursor.carried == pytest.approx(sum(amounts[1:]), abs=1e-9)
    assert lengths.sum() == sum(gaps[1:]) + 1


def test_gaps_of_one_rounding_step_leave_the_interval_as_it_is():
    times, amounts = poisson(1, 400_000)
    tied, nearly = np.repeat(times, 2), np.column_stack([times, np.nextafter(times, 1e9)]).ravel()
    found = [
        only(estimate([Amounts(each, np.repeat(amounts, 2))], precision=0.01))
        for each in (tied, nearly)
    ]
    assert [metric.status for metric in found] == ["converged"] * 2
    assert all(metric.estimates[0].holds(1.5e6) for metric in found)


def test_a_clock_may_start_anywhere_and_heartbeats_change_no_rate():
    times, amounts = poisson(2, 50_000)
    beats = np.arange(0, times[-1], 0.01)
    order = np.argsort(np.append(times, beats), kind="stable")
    beaten = Amounts(np.append(times, beats)[order] + 1.7e9, np.append(amounts, 0 * beats)[order])
    assert only(estimate([beaten], precision=0.02)).estimates[0].holds(750_000)


def test_a_steady_stream_has_its_exact_rate():
    metric = only(estimate([Amounts(np.arange(200_000) / 1000, np.full(200_000, 1500))]))
    assert metric.status.met
    assert metric.estimates[0].estimate == pytest.approx(1.5e6)


def test_a_rate_has_only_a_mean_and_says_so():
    times, amounts = poisson(3, 50_000)
    report = estimate([{"size": amounts, "rate": Amounts(times, amounts)}], quantiles=[0.9])
    rate, size = report.metrics
    assert [each.label for each in (*rate.estimates, *size.estimates)] == ["mean", "p90"]
    assert (rate.timing, rate.time_weighted) == ("amount", False)
    assert "A rate has no distribution" in rate.warnings[0]
    assert "rate (rate): converged" in str(report)
    assert report.plan.goal_for("rate").quantiles == ()


def test_amounts_at_one_instant_have_no_rate():
    report = estimate([Amounts(np.zeros(500), np.ones(500))])
    assert report.status == "incomplete"
    assert "at the same time" in only(report).warnings[0]


@pytest.mark.parametrize(
    ("items", "options", "message"),
    [
        ([Amounts([1, 2], [1, 1])], {"exceeds": [1], "below": 0.1}, "no probability for --below"),
        ([Amounts([1, 2], [1, 1])], {"method": "spectral"}, "does not take amounts; use auto"),
        ([Amounts([1, 2], [1, 1])], {"terminating": True, "result": "max"}, "no --result max"),
        ([Amounts([2, 1], [1, 1])], {}, "time runs backwards"),
        ([Amounts(None, [1, 1])], {}, "amounts need their times"),
        ([Spans([1], [1, 1])], {}, "2 values and 1 times"),
        ([Amounts([1], [1]), TimeWeighted([2], [1])], {}, "amounts"),
        ([Spans([1], [1]), Amounts([2], [1])], {}, "spans"),
    ],
)
def test_refusals(items, options, message):
    with pytest.raises(InputError, match=message):
        estimate([items], **options)


def days(bracketed):
    """Each has 20 arrivals on average, all in the middle two of its ten hours."""
    random = np.random.default_rng(1)
    while True:
        times = np.sort(random.uniform(4, 6, random.poisson(20)))
        ends = [0, *times, 10], [0, *np.ones(len(times)), 0]
        yield Amounts(*ends) if bracketed else Amounts(times, np.ones(len(times)))


def test_a_terminating_run_comes_to_its_rate():
    metric = only(estimate(days(bracketed=True), terminating=True, mean=True, quantiles=[0.5]))
    assert [each.holds(2) for each in metric.estimates] == [True, True]
    assert not metric.warnings


def test_a_run_of_unknown_start_and_end_is_warned_of():
    warnings = " ".join(only(estimate(days(bracketed=False), terminating=True)).warnings)
    assert "when the run starts" in warnings
    assert "the time at which a run ends" in warnings


@pytest.mark.parametrize(("result", "expected"), [("mean", -2.5), ("max", -1), ("last", -3)])
def test_a_terminating_run_of_spans(result, expected):
    runs = [Spans([0, 1, 4], [0, -1, -3])] * 10
    metric = only(estimate(runs, terminating=True, result=result))
    assert metric.estimates[0].estimate == expected


def test_a_client_and_printed_lines_give_the_same():
    model = """
        import os, random
        random.seed(os.environ["SIMSTOP_SEED"])
        def packets(now=0.0):
            while True:
                now += random.choice([0, 0.001, 0.02])
                yield now, random.choice([100, 1400])
    """
    client = """
        import simstop
        with simstop.connect() as run:
            received, speed = run.metric("received", unit="B/s"), run.metric("speed")
            for now, size in packets():
                received.observe_amount(now, size)
                speed.observe_span(now, size)
                if run.should_stop():
                    break
    """
    printing = """
        for now, size in packets():
            print(f"received {now} amount={size} unit=B/s\\nspeed {size} until={now}")
    """
    flags = "run", "-n", 2, "--seed", 1, "--json"
    linked = strict_json(simstop(*flags, "--", *python(model + client)).stdout)
    printed = strict_json(simstop(*flags, "--stdout", "--", *python(model + printing)).stdout)
    assert linked["metrics"] == printed["metrics"]
    received, speed = linked["metrics"]
    assert [(m["timing"], m["unit"]) for m in (received, speed)] == [
        ("amount", "B/s"),
        ("span", None),
    ]
    assert received["estimates"][0]["estimate"] == pytest.approx(750 / 0.007, rel=0.1)


@pytest.mark.parametrize(
    "fields",
    [
        {"values": [], "amounts": [1]},
        {"values": [1], "amounts": [1], "times": [1]},
        {"values": [], "amounts": [1], "span_values": [1], "times": [1]},
    ],
)
def test_the_protocol_refuses_a_series_of_no_one_kind(server, fields):
    create(server)
    code, message = refusal(lambda: Engine(server).send(1, **fields))
    assert code == Code.INVALID_ARGUMENT
    assert "come with times" in message


def test_a_link_that_is_nearly_always_full_stops_on_its_spare_precision():
    reports = [estimate([RATES["rate-full-link"].source([2, run])]) for run in range(5)]
    assert max(only(report).observations for report in reports) < 300_000
