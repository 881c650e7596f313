"""A quick, repeatable run of the fuzzer. fuzz/run-libfuzzer makes a long one."""

from clients.c.engine import run
from clients.c.fuzz import corpus

RUNS = 20_000


def test_mutated_replies_break_nothing(build_driver, tmp_path):
    fuzz = build_driver("asan").with_name("fuzz")
    reached = run(fuzz, "1", str(RUNS), *corpus.write(tmp_path)).split()
    results, verdicts, errors, pools = map(int, reached)
    assert min(results, verdicts, errors, pools) > RUNS / 50, "the inputs reach every layer"
