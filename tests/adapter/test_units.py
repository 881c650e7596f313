"""A unit gets from the model to the report, and the numbers stay right."""

from dataclasses import replace

import numpy as np
import pytest

from simstop import InputError, estimate
from simstop.presentation.rounding import figures
from simstop.presentation.units import Scale, quantity
from simstop.vocabulary.series import Series
from simstop_estimators.analysis import Estimate, Statistic
from support.commands import python, simstop, strict_json
from support.experiments import started


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (19_200_000, "bps", "19.2 Mbit/s"),
        (2500, "Mbps", "2.5 Gbit/s"),
        (0.5, "b/s", "0.5 bit/s"),
        (750_000, "B/s", "750 kB/s"),
        (0.07, "s", "70 ms"),
        (-0.000_25, "s", "-250 µs"),
        (1500, "ms", "1.5 s"),
        (40, "us", "40 µs"),
        (86_400, "s", "86400 s"),
        (0, "ms", "0 ms"),
        (0.002, "W", "2 mW"),
        (1200, "min", "1200 min"),
        (-82.5, "dBm", "-82.5 dBm"),
        (4000, "KiB", "4000 KiB"),
        (3, "\x1b[2J", "3 \\x1b[2J"),
        (19_200_000, None, "19200000"),
    ],
)
def test_a_quantity(value, unit, shown):
    assert quantity(value, unit) == shown


def test_an_interval_still_rounds_outwards_and_a_probability_has_no_unit():
    scale = Scale.fitting("bps", [19_234_567])
    mean = Estimate(Statistic.MEAN, None, 19_234_567, 17_890_000, 20_610_000)
    assert figures(mean, scale) == ("19.2 Mbit/s", "17.8 to 20.7 Mbit/s")
    chance = Estimate(Statistic.EXCEEDANCE, 1e6, 0.25, 0.2, 0.3)
    assert figures(chance, scale) == figures(chance)


def test_a_unit_changes_no_number():
    delays = np.random.default_rng(1).exponential(0.02, 50_000)
    bare, named = (estimate([delays], mean=True, exceeds=[0.03], unit=u) for u in (None, "s"))
    assert bare.metrics[0].estimates == named.metrics[0].estimates
    assert named.to_dict()["metrics"][0]["unit"] == "s"
    assert "P(>30 ms)" in str(named)


def test_the_flag_overrules_the_model():
    model = """
        import random, simstop
        with simstop.connect() as run:
            metrics = [run.metric(name, unit="s") for name in "abc"]
            while not run.should_stop():
                for metric in metrics:
                    metric.observe(random.random())
    """
    flags = "run", "-n", 1, "--json", "--unit", "a=ms", "--unit", "b="
    report = strict_json(simstop(*flags, "--", *python(model)).stdout)
    assert [metric["unit"] for metric in report["metrics"]] == ["ms", None, "s"]


@pytest.mark.parametrize(
    ("unit", "message"), [("ms", "has the unit 's', and cannot take 'ms'"), ("s" * 41, "40 bytes")]
)
def test_values_in_another_unit_are_not_pooled(unit, message):
    experiment, series = started(2), Series.of("delay", [1.0])
    experiment.receive(0, 1, [replace(series, unit="s")])
    with pytest.raises(InputError, match=message):
        experiment.receive(1, 1, [replace(series, unit=unit)])
    assert experiment.metrics.received == 1
