"""The protocol only grows."""

from release.trees import TODAY, output_of


def test_buf_finds_nothing_broken(released):
    old = released.root / "proto"
    # The release's rules, so that today's cannot be loosened to pass.
    rules = "--config", old / "buf.yaml"
    buf = TODAY.python.with_name("buf")
    output_of(buf, "breaking", TODAY.root / "proto", "--against", old, *rules)
