import numpy as np
import pytest

from simstop.coverage.catalogue import PROCESSES
from simstop_estimators.auto.memory import Memory
from simstop_estimators.auto.suspicion import Sign, Suspicion
from simstop_estimators.batch_form import BatchForm
from simstop_estimators.batches import Layout
from simstop_estimators.pooling.pool import Pool
from simstop_estimators.pooling.statistics import mean_average
from simstop_estimators.stream import Stream
from support.streams import first


def batches_of(name, seed, fewest=128):
    stream = Stream(BatchForm(Layout((), ()), fewest).summariser(0))
    stream.extend(first(PROCESSES[name].source(seed), 100_000), None)
    return stream.snapshot().summary.copy()


def memory_of(batches):
    pool = Pool.whole([batches])
    return Memory.of(pool, mean_average(pool))


@pytest.mark.parametrize("fewest", [128, 1024], ids=["few batches", "many"])
@pytest.mark.parametrize(("name", "hurst"), [("normal", 0.5), ("hurst-0.8", 0.8)])
def test_the_growth_gives_the_hurst_exponent(name, hurst, fewest):
    found = [memory_of(batches_of(name, seed, fewest)) for seed in range(10)]
    assert np.mean([each.growth for each in found]) == pytest.approx(hurst - 0.5, abs=0.04)
    assert (np.median([each.sign for each in found]) >= Sign.PRESENT) == (hurst > 0.5)


def test_batches_from_before_there_were_swings_are_no_sign_of_long_memory():
    batches = batches_of("normal", 1)
    for field in ("rise", "fall", "swings"):
        batches[field][:150] = 0
    assert memory_of(batches).excess == pytest.approx(0, abs=0.6)


def test_a_suspicion_outlasts_a_lull_and_is_confirmed_by_a_longer_run():
    suspicion = Suspicion()
    for sign, total in (Sign.PRESENT, 100), (Sign.UNCLEAR, 200), (Sign.PRESENT, 300):
        suspicion.note(sign, total)
        assert suspicion.is_open
    suspicion.note(Sign.PRESENT, 400)
    assert suspicion.confirmed
    suspicion.note(Sign.ABSENT, 500)
    assert (bool(suspicion), suspicion.confirmed) == (False, False)
