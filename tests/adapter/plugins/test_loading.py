"""Which commands gain the OMNeT++ plugin. A stand-in, linked as OMNeT++ is, serves most tests."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from simstop.launch.engine import Launch
from simstop.launch.plugin import with_plugin
from simstop.plugins import cache as builds
from simstop.plugins.omnetpp.installation import installed_in
from simstop.plugins.product import Mode
from support.commands import SIMSTOP, simstop, strict_json

LOAD, NO_WINDOW = "-l simstop_omnetpp", "-u Cmdenv"
BOTH = f"{LOAD} {NO_WINDOW}"
FILES = {
    "simulations/run": "cd `dirname $0`\n../src/model -n .:../src $*\n# or: opp_run_dbg $*",
    "either": 'A=$(which opp_run)\nB=$(which opp_run_dbg)\n$A -l INET "$@" || $B -l INET "$@"',
    "nested": 'DIR=$(dirname "$0")\nexec "$DIR/simulations/run" \\\n  "$@"',
    "variable": 'BIN=src\n${BIN}/model "$@"',
    "holder": 'REST="$@"\nopp_run -u Qtenv $REST',
    "loads": 'opp_run -l $PLUGIN -u Cmdenv "$@"',
    "elsewhere": 'cd configured\nopp_run "$@"',
    "deaf": "opp_run -c One",
    "other": 'opp_run -c One\necho "$@"',
    "circle": './circle "$@"',
    "driver.py": "subprocess.run(['opp_run', sys.argv[1]])",
    "launcher.py": "known, rest = parser.parse_known_args()\nos.execvp('env', ['opp_run'] + rest)",
    "configured/omnetpp.ini": "[General]\ninclude more.ini",
    "configured/more.ini": "include omnetpp.ini\nload-libs = INET \\\n  /old/simstop_omnetpp",
    "commented.ini": "# load-libs = simstop_omnetpp\nuser-interface = Cmdenv",
}
MODEL = {
    "dice.cc": """
        #include <omnetpp.h>
        using namespace omnetpp;
        struct Dice : cSimpleModule {
            void initialize() override { scheduleAfter(1, new cMessage); }
            void handleMessage(cMessage *tick) override {
                emit(registerSignal("pips"), intuniform(1, 6));
                scheduleAfter(1, tick);
            }
        };
        Define_Module(Dice);
    """,
    "dice.ned": """
        simple Dice { @signal[pips]; @statistic[pips](record=mean); }
        network Table { submodules: dice: Dice; }
    """,
    "omnetpp.ini": "[General]\nnetwork = Table\n**.pips.result-recording-modes = +simstop\n",
    "run": "#!/bin/sh\nopp_run_release -l ./dice $*\n",
}


@pytest.fixture(scope="session")
def stand_in(build_once):
    def build(root):
        def cc(source, *arguments):
            command = ["cc", "-xc", "-", "-xnone", *arguments]
            subprocess.run(command, input=source, text=True, cwd=root, check=True)

        for name in "bin", "lib":
            (root / name).mkdir(parents=True)
        (root / "Version").write_text("omnetpp-6.1\n")
        main = "int evMain(void); int main(void) { return evMain(); }"
        for suffix in "", "_dbg":
            cc("int evMain(void) { return 0; }", "-shared", "-o", f"lib/liboppsim{suffix}.so")
            linking = ["-Llib", f"-loppsim{suffix}", f"-Wl,-rpath,{root}/lib"]
            cc(main, "-o", f"bin/opp_run{suffix}", *linking)
        client = 'const char *variable = "SIMSTOP_EXPERIMENT";'
        cc(main + client, "-o", "bin/own_client", *linking)
        cc(client, "-shared", "-o", "lib/libown_client.so")

    return build_once("omnetpp-stand-in", build)


@pytest.fixture
def entries(stand_in, monkeypatch):
    """The project's files, and the plugin's folder for each mode as if it were built."""
    monkeypatch.setenv("PATH", f"{stand_in}/bin:{os.environ['PATH']}")
    monkeypatch.setenv("PLUGIN", "/old/simstop_omnetpp")
    monkeypatch.setenv("LD_LIBRARY_PATH", f"{stand_in}/lib")
    for name, text in FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(f"#!/bin/sh\n{text}\n")
        Path(name).chmod(0o755)
    Path("src").mkdir()
    shutil.copy(stand_in / "bin/opp_run", "src/model")
    found = {mode: builds.entry_for("omnetpp", mode, installed_in(stand_in)) for mode in Mode}
    for entry in found.values():
        entry.mkdir(parents=True)
    return found


def launched(command, stdout=False, allowed=True):
    return with_plugin(Launch(shlex.split(command), stdout, 1, 1, allowed), Path(), print)


@pytest.mark.parametrize(
    ("command", "gained"),
    [
        ("src/model -c One", BOTH),
        ("opp_run -u Cmdenv -l INET", LOAD),
        ("opp_run -uQtenv", LOAD),
        ("opp_run commented.ini", LOAD),
        ("env A=1 nice -n 5 timeout 60 src/model", BOTH),
        ("simulations/run", BOTH),
        ("sh nested", BOTH),
        ("./either", BOTH),
        ("./variable", BOTH),
        ("./holder", LOAD),
        ("./launcher.py", BOTH),
        ("opp_run -u Cmdenv -l /old/simstop_omnetpp", ""),
        ("opp_run -l/old/libsimstop_omnetpp.so", NO_WINDOW),
        ("opp_run --load-libs=/old/simstop_omnetpp", NO_WINDOW),
        ("opp_run -f configured/omnetpp.ini", NO_WINDOW),
        ("./elsewhere", NO_WINDOW),
        ("./loads", ""),
        ("own_client", ""),
        ("opp_run -l own_client", ""),
        ("./deaf", ""),
        ("./other", ""),
        ("./circle", ""),
        ("./driver.py", ""),
        ("echo src/model", ""),
        ("sh -c opp_run", ""),
        ("./absent opp_run", ""),
    ],
)
def test_what_a_command_gains(entries, command, gained):
    assert launched(command).command == shlex.split(f"{command} {gained}")


def test_options_go_before_their_end(entries):
    assert launched("opp_run -- a.ini").command == shlex.split(f"opp_run {BOTH} -- a.ini")


def test_printed_values_and_the_flag_leave_the_command_alone(entries):
    for launch in launched("opp_run", stdout=True), launched("opp_run", allowed=False):
        assert launch.command == ["opp_run"]


@pytest.mark.parametrize(
    ("command", "modes"),
    [("opp_run", ["release"]), ("opp_run_dbg", ["debug"]), ("./either", ["release", "debug"])],
)
def test_the_plugin_is_there_for_each_mode_that_may_start(entries, stand_in, command, modes):
    *search, users = launched(command).variables["LD_LIBRARY_PATH"].split(":")
    assert (set(search), users) == ({str(entries[mode]) for mode in modes}, f"{stand_in}/lib")


def test_a_plugin_that_cannot_be_built_ends_the_run_with_the_cause_and_a_way_round(stand_in):
    result = simstop("run", "--", stand_in / "bin/opp_run", env=os.environ | {"CXX": "absent"})
    assert (result.returncode, result.stdout) == (1, "")
    assert "missing here: a C++ compiler\n" in result.stderr
    assert "--no-plugin" in result.stderr.splitlines()[-1]


@pytest.mark.timeout(600)
@pytest.mark.skipif(not shutil.which("opp_run_release"), reason="OMNeT++ is not on the PATH")
def test_the_first_run_builds_the_plugin_and_a_wrapper_passes_it_on(cache):
    root = Path(shutil.which("opp_run_release")).resolve().parents[1]
    for name, text in MODEL.items():
        Path(name).write_text(text)
    compiling = ["c++", "-shared", "-fPIC", "-DNDEBUG", f"-I{root}/include"]
    subprocess.run([*compiling, "dice.cc", "-o", "libdice.so"], check=True)
    Path("run").chmod(0o755)

    first = subprocess.run(
        [*SIMSTOP, "run", "-n", "2", "--json", "--", "./run"], capture_output=True, text=True
    )
    assert "building the plugin" in first.stderr
    assert strict_json(first.stdout)["status"] == "converged"
    asked = simstop("plugin", "omnetpp", "--path")
    assert (Path(asked.stdout).parents[1], asked.stderr) == (cache, "")

    without = simstop("run", "-n", 2, "--no-plugin", "--", "./run", "-u", "Cmdenv")
    assert without.stderr.count("simstop plugin omnetpp --path") == 1
