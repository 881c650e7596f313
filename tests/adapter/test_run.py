"""`simstop run` and `simstop demo`, with real child processes."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from simstop import estimate
from support.commands import (
    SIMSTOP,
    cold_simstop,
    eventually,
    is_alive,
    python,
    simstop,
    strict_json,
)
from support.streams import response_times

QUEUE = [sys.executable, "-m", "simstop.cli.demo_engine", "0.5"]
ENDLESS = ["--precision", "1e-9"]


def model(body):
    """A simulator that runs `body`, indented by 8, with `run`, `metric` and `random` at hand."""
    return python(
        """
    import os, random, signal, subprocess, sys, time, simstop
    with simstop.connect() as run:
        metric = run.metric("delay")
        random.seed(run.seed)
        """
        + body.lstrip()
    )


UNTIL_STOP = "while not run.should_stop(): metric.observe(random.random())"


def report_of(result, status):
    assert result.returncode == status, result.stderr
    return strict_json(result.stdout)


def test_a_run_is_repeatable_and_equals_the_estimate_in_process():
    flags = ["-n", 3, "--seed", 5, "--mean", "--quantiles", "0.5,0.99", "--exceeds", 4, "--json"]
    first, second = (call("run", *flags, "--", *QUEUE) for call in (simstop, cold_simstop))
    report = report_of(first, 0)
    assert first.stdout == second.stdout
    assert [entry["status"] for entry in report["replications"]] == ["finished"] * 3
    sources = [
        ({"response_time": x} for x in response_times(0.5, e["seed"]))
        for e in report["replications"]
    ]
    expected = estimate(sources, mean=True, quantiles=[0.5, 0.99], exceeds=[4])
    assert report["metrics"] == expected.to_dict()["metrics"]


def test_printed_values_give_the_same_report_as_a_client():
    printing = python("""
        import random, sys
        random.seed(int(sys.argv[1]))
        while True: print("delay", random.random())
    """)
    flags = ["run", "-n", 2, "--seed", 1, "--precision", 0.01, "--json"]
    piped = simstop(*flags, "--stdout", "--", *printing, "{seed}")
    assert report_of(piped, 0) == report_of(simstop(*flags, "--", *model(UNTIL_STOP)), 0)
    assert "Traceback" not in piped.stderr


def test_each_replication_is_told_who_it_is_and_its_output_goes_to_standard_error():
    script = 'echo "$1 $SIMSTOP_REPLICATION $SIMSTOP_SEED $2" >&2; echo 1'
    result = simstop(
        "run",
        "--stdout",
        "--json",
        "--",
        "sh",
        "-c",
        script,
        "sh",
        "{replication}:{seed}",
        "{x} $(y)",
    )
    replications = report_of(result, 3)["replications"]
    assert len(replications) == len(os.sched_getaffinity(0))
    for number, seed in ((entry["replication"], entry["seed"]) for entry in replications):
        assert f"[{number}] {number}:{seed} {number} {seed} {{x}} $(y)\n" in result.stderr


def test_the_demo_shows_the_exact_answers():
    result = simstop("demo", "-n", 2, "--seed", 1)
    assert result.returncode == 0
    rows = {
        line.split()[0]: line.split()
        for line in result.stdout.splitlines()
        if line.startswith("  ")
    }
    for label, exact in {"mean": "10", "p50": "6.931", "p90": "23.03", "p99": "46.05"}.items():
        assert rows[label][-1] == exact
        assert float(rows[label][1]) == pytest.approx(float(exact), rel=0.08)
    assert "With 95% confidence, all 4 intervals hold" in result.stdout


def test_a_crash_is_reported_and_the_others_go_on():
    crashing = model(f"""
        if run.replication == 1:
            print("out of \\x1b[31mpackets", flush=True)
            os.abort()
        {UNTIL_STOP}
    """)
    result = simstop("run", "-n", 3, "--", *crashing)
    assert result.returncode == 0
    assert "Replication 1 failed: it was killed by signal 6" in result.stdout
    assert r"| out of \x1b[31mpackets" in result.stdout
    assert "\x1b" not in result.stdout + result.stderr


def test_replications_that_never_connect_are_reported_and_the_others_go_on():
    script = """case $SIMSTOP_REPLICATION in
        0) exec "$@";;
        1) echo no licence; exit 7;;
        2) echo loading; sleep 600;;
    esac"""
    result = simstop(
        "run", "-n", 3, "--json", "--connect-timeout", 8, "--", "sh", "-c", script, "sh", *QUEUE
    )
    errors = [entry["error"] for entry in report_of(result, 0)["replications"]]
    assert errors[0] is None
    assert errors[1] == "it exited with status 7 and never connected. Its last output:\nno licence"
    assert errors[2].startswith("it never connected in 8 s")
    assert errors[2].endswith("\nloading")


def test_a_program_that_only_prints_is_pointed_to_the_flag():
    result = simstop("run", "-n", 2, "--", "echo", "1.5")
    assert result.returncode == 1
    assert "Replications 0 and 1 failed" in result.stdout
    assert "add --stdout" in result.stderr


def test_a_refused_value_is_bad_input_and_earlier_values_stay():
    result = simstop(
        "run", "-n", 1, "--json", "--", *model('metric.observe_many([1, 2, float("nan")])')
    )
    report = report_of(result, 2)
    assert report["metrics"][0]["observations"] == 2
    assert report["replications"][0]["error"].startswith("metric 'delay', value 3: nan")
    assert "exited with status 1" in report["replications"][0]["error"]


@pytest.mark.parametrize(
    ("script", "status", "observations", "error"),
    [
        ("printf '1\\n2\\n35'", 3, 3, None),
        ("printf '1\\n2\\n3'; exit 4", 1, 2, "it exited with status 4"),
        ("printf '1\\n2\\n3,5\\n'; sleep 600", 2, 2, "line 3, '3,5': write numbers with a decimal"),
        ("printf '1\\n2\\ninf\\n'", 2, 2, "metric 'value', value 3: inf"),
    ],
)
def test_how_printed_output_ends(script, status, observations, error):
    report = report_of(
        simstop("run", "-n", 1, "--stdout", "--json", "--", "sh", "-c", script), status
    )
    assert report["metrics"][0]["observations"] == observations
    assert (report["replications"][0]["error"] or "None").startswith(str(error))


@pytest.mark.parametrize("budget", [["--max-time", 3], ["--max-observations", "1e4"]])
def test_a_budget_ends_the_run_with_a_report(budget):
    idling = model("""
        metric.observe_many([random.random() for _ in range(20_000)])
        run.checkpoint()
        while not run.should_stop(): time.sleep(0.05)
    """)
    report = report_of(simstop("run", "-n", 1, "--json", *ENDLESS, *budget, "--", *idling), 3)
    assert report["status"] == "budget_exhausted"
    assert report["metrics"][0]["observations"] >= 10_000


@pytest.fixture
def stubborn(tmp_path):
    """A simulator that ignores every request to stop, and has a child and a daemon."""
    record = tmp_path / "pids"
    command = model(f"""
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        helpers = [
            subprocess.Popen(["sleep", "600"], env={{}}),
            subprocess.Popen(["sleep", "600"], start_new_session=True),
        ]
        metric.observe_many([random.random() for _ in range(30_000)])
        run.checkpoint()
        with open({str(record)!r}, "w") as file:
            print(os.getpid(), *(helper.pid for helper in helpers), file=file)
        time.sleep(600)
    """)

    def pids():
        return eventually(
            lambda: record.exists() and [int(pid) for pid in record.read_text().split()]
        )

    return command, pids


def test_no_process_outlives_the_run_even_one_that_ignores_the_stop(stubborn):
    command, pids = stubborn
    report = report_of(simstop("run", "-n", 1, "--json", "--grace", 1, "--", *command), 0)
    assert "still ran 1 s after the stop" in report["replications"][0]["error"]
    eventually(lambda: not any(map(is_alive, pids())))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_process_and_if_it_can_a_partial_report(stubborn, number):
    command, pids = stubborn
    arguments = [*SIMSTOP, "run", "-n", "1", "--json", *ENDLESS, "--", *command]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        started = pids()
        os.killpg(run.pid, number)
        output = run.stdout.read()
    eventually(lambda: not any(map(is_alive, started)))
    if number != signal.SIGKILL:
        report = strict_json(output)
        assert (run.returncode, report["status"]) == (3, "cancelled")
        assert report["metrics"][0]["observations"] == 30_000


def test_a_stray_that_holds_the_pipe_does_not_hold_up_the_end(tmp_path):
    script = f'setsid sleep 600 & echo $! > {tmp_path}/pid; timeout 600 "$@"'
    printing = python("import random\nwhile True: print(random.random())")
    assert (
        simstop("run", "-n", 1, "--stdout", "--", "sh", "-c", script, "sh", *printing).returncode
        == 0
    )
    eventually(lambda: not is_alive(int((tmp_path / "pid").read_text())))


def test_an_experiment_deleted_under_a_run_is_a_failure_with_its_cause(server):
    arguments = [*SIMSTOP, "run", "-n", "1", "--server", server.address, *ENDLESS, "--", *QUEUE]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as run:
        simstop("delete", run.stderr.readline().split()[2], "--server", server.address)
        assert "it was deleted, or the server was restarted" in run.stderr.read()
    assert run.returncode == 1


def on_a_terminal(*arguments, stdout=None, columns=140, until=()):
    """Returns what the screen was sent, and what went to `stdout` if that is a pipe.

    It interrupts the command once the screen has shown all the texts in `until`, if there are any.
    """
    ours, theirs = pty.openpty()
    command = [*SIMSTOP, *map(str, arguments)]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": str(columns), "LINES": "100"}
    with subprocess.Popen(command, stdout=stdout or theirs, stderr=theirs, env=environment) as run:
        os.close(theirs)
        screen = b""
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while chunk := terminal.read(1 << 16):
                screen += chunk
                if until and all(text in screen for text in until):
                    run.terminate()
                    until = ()
        return screen, stdout and run.stdout.read()


# The cause is neither the last line, nor the same in all replications.
MISTYPED = [
    "sh",
    "-c",
    "seq -f 'step %g' 30; echo run $$; echo no_such_key at $$; echo End; exit 1",
]


def test_a_terminal_shows_a_failure_once():
    screen, _ = on_a_terminal("run", "-n", 2, "--", *MISTYPED)
    assert screen.count(b"no_such_key") == 1
    assert screen.count(b"step 1\r") == 1


def test_a_pipe_that_may_lead_to_the_same_terminal_does_not_repeat_a_failure():
    screen, piped = on_a_terminal("run", "-q", "-n", 2, "--", *MISTYPED, stdout=subprocess.PIPE)
    assert (screen.count(b"no_such_key"), piped.count(b"no_such_key")) == (1, 0)
    assert b"the cause is on standard error" in piped


@pytest.mark.parametrize("flags", [["--stdout"], ["-q", "--json"]])
def test_a_script_finds_a_failure_once_on_each_stream(flags):
    command = [*MISTYPED[:2], f"exec >&2; {MISTYPED[2]}"]
    result = simstop("run", "-n", 2, *flags, "--", *command)
    assert result.stderr.count("no_such_key") == 1
    told = str(strict_json(result.stdout)["warnings"]) if "--json" in flags else result.stdout
    assert told.count("no_such_key") == 1


def test_an_error_that_is_both_sent_and_printed_is_shown_once():
    command = [*SIMSTOP, "run", "-n", "2", "--", *model("raise ValueError('no_such_' + 'route')")]
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert (result.returncode, result.stdout.count("no_such_route")) == (1, 1)


def test_failures_that_differ_are_all_shown():
    script = "case $SIMSTOP_REPLICATION in 1) echo no disk;; *) echo no licence;; esac; exit 1"
    errors = simstop("run", "-n", 3, "--", "sh", "-c", script).stderr
    assert (errors.count("no disk"), errors.count("no licence")) == (1, 1)
    assert "Replications 0 and 2 failed" in errors


def test_a_failure_is_shown_while_the_others_go_on():
    slow = model("""
        assert run.replication == 0, "no_such_" + "route"
        while not run.should_stop():
            metric.observe(random.random())
            time.sleep(0.01)
    """)
    arguments = [*SIMSTOP, "run", "-n", "2", *ENDLESS, "--", *slow]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        try:
            line = next(line for line in run.stderr if b"no_such_route" in line)
        finally:
            run.terminate()
            run.communicate()
    assert line.startswith(b"simstop: warning: Replication 1 failed")
    assert run.returncode == 3


def test_progress_on_hundreds_of_metrics_is_compact_and_shows_the_live_ones():
    many = model("""
        path = "Network.subnet.host[%d].application.endToEndDelay"
        *silent, last = [run.metric(path % i, unit="s") for i in range(300)]
        while not run.should_stop():
            last.observe_many([random.random() for _ in range(100)])
            time.sleep(0.01)
    """)
    command = "run", "-n", 1, *ENDLESS, "--max-time", 60, "--", *many
    screen, _ = on_a_terminal(*command, stdout=subprocess.PIPE, columns=90, until=[b" ms "])
    frames = screen.decode().split("replications: ")
    frame = next(frame for frame in frames if "299]" in frame and " ms " in frame)
    assert "and 293 more; in all, 300 waiting, 1 " in frame
    assert frame.count("\n") <= 16


def test_a_terminal_shows_live_progress_and_names_stay_text():
    name = "[bold]x\x1b]0;title\x07"
    slow = model(f"""
        odd = run.metric({name!r})
        while not run.should_stop():
            for each in metric, odd:
                each.observe_many([random.random() for _ in range(1000)])
            time.sleep(0.01)
    """)
    command = "run", "-n", 1, "--precision", "1e-4", "--max-time", 60, "--", *slow
    expected = b"time left", b"collecting", b"mean 0.", b"0.01%", rb"[bold]x\x1b]0;title\x07"
    screen, output = on_a_terminal(*command, stdout=subprocess.PIPE, until=expected)
    assert [text for text in expected if text not in screen] == []
    assert b"\x07" not in screen
    assert b"\x1b" not in output


def test_a_run_can_use_another_server(server):
    report = report_of(
        simstop("run", "-n", 2, "--json", "--server", server.address, "--", *QUEUE), 0
    )
    (entry,) = strict_json(simstop("status", "--json", "--server", server.address).stdout)[
        "experiments"
    ]
    assert (
        report_of(simstop("report", entry["name"], "--json", "--server", server.address), 0)
        == report
    )


def test_a_proxy_in_the_environment_is_not_used(server):
    proxied = (
        os.environ
        | dict.fromkeys(["http_proxy", "grpc_proxy"], f"http://{server.address}")
        | {"no_proxy": "", "no_grpc_proxy": ""}
    )
    assert simstop("run", "-n", 1, "--", *QUEUE, env=proxied).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name the simulator after --"),
        (["--", "./no-such-model"], "cannot start './no-such-model': No such file"),
        (["-n", 0, "--", "true"], "at least 1 replication"),
        (["--seed", -1, "--", "true"], "the seed must be"),
        (["--quantiles", "p99", "--", "true"], "a list such as 0.5,0.99"),
        (["--method", "guess", "--", "true"], "choose from: auto"),
        (["--max-time", "nan", "--", "true"], "seconds greater than 0"),
        (["--server", "nowhere", "--", "true"], "HOST:PORT"),
    ],
)
def test_bad_usage(arguments, message):
    result = simstop("run", *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr
