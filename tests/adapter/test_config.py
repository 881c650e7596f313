import pytest

from simstop.cli.parser import build_parser
from simstop.cli.plans import plan_from
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal

CONFIG = """\
confidence = 0.9
precision = 0.1

[metrics."*.delay"]
quantiles = [0.5, 0.99]

[metrics.loss]
abs-precision = 1e-4
max_observations = 1e6
"""


@pytest.fixture
def goals(tmp_path):
    def read(content, *flags):
        path = tmp_path / "goals.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return plan_from(
            build_parser().parse_args(["create", "e", "--config", str(path), *flags])
        ).goals

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_goal_for_each_metric(goals, encoding, line_end):
    assert goals(CONFIG.replace("\n", line_end).encode(encoding)) == {
        "*.delay": Goal.of(quantiles=[0.5, 0.99], precision=0.1, confidence=0.9),
        "loss": Goal.of(abs_precision=1e-4, confidence=0.9, max_observations=10**6),
    }


def test_flags_stand_between_a_metric_s_table_and_the_top_level(goals):
    found = goals(CONFIG, "--exceeds", "3", "--confidence", "0.99", "--metric", "load")
    assert found["*.delay"] == Goal.of(quantiles=[0.5, 0.99], precision=0.1, confidence=0.99)
    assert found["load"] == Goal.of(exceeds=[3], precision=0.1, confidence=0.99)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("precison = 0.1", "unknown key 'precison'"),
        ("precision = 0,1", "line 1"),
        ("[metrics.delay]\nquantiles = [95]", "metric 'delay': a quantile must lie"),
        ("[metrics.host.delay]\nmean = true", "needs quotes"),
        ("[delay]\nmean = true", r"under \[metrics.NAME\]"),
        ("metrics = ['delay']", "one table for each metric"),
        ("# größe".encode("cp1252"), "save it as UTF-8"),
        (b"#" * 2**21, "at most 1 MiB"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_named_with_the_cause(goals, content, message):
    with pytest.raises(InputError, match=rf"goals\.toml.*{message}"):
        goals(content)
