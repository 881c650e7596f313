import numpy as np
import pytest

from simstop_estimators.auto.sketch import Cells

DRAWS = (np.arange(2000) + 0.5) / 2000


@pytest.mark.parametrize("quantiles", [[0.5], [1e-9, 0.9999], np.linspace(0.01, 0.99, 99)])
def test_cells_tile_the_ranks(quantiles):
    cells = Cells(list(quantiles))
    assert cells.starts[0] == 0
    assert (cells.widths > 0).all()
    assert cells.widths.sum() == pytest.approx(1)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_sketch_cdf_is_unbiased_everywhere(weighted):
    random = np.random.default_rng(1)
    values = random.lognormal(size=1000)
    shares = random.dirichlet(np.ones(1000)) if weighted else np.full(1000, 1e-3)
    cells = Cells([0.9])
    rows = (len(DRAWS), 1)
    sketches = cells.sketch(
        np.tile(values, rows), np.tile(shares, rows) if weighted else None, DRAWS
    )
    for x in values[::37]:
        sketched = ((sketches <= x) @ cells.widths).mean()
        assert sketched == pytest.approx(shares[values <= x].sum(), abs=1e-5)


def test_the_sketch_holds_only_actual_values():
    values = np.random.default_rng(2).choice([0.0, 0.1, 100.0], (3, 512))
    assert set(Cells([0.5]).sketch(values, None, DRAWS[:3]).ravel()) == {0.0, 0.1, 100.0}
