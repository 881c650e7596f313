"""An experiment that cannot be read is reported and set aside, and the others are served."""

import shutil
import zlib

import pytest

from simstop.store.opening import FILE_NAME
from simstop.v1 import simstop_pb2 as pb
from support.commands import simstop, strict_json
from support.protocol import Code, Engine, create, refusal, report_of
from support.servers import ServerProcess
from support.stores import first_record, flip_a_bit, sql, zero_a_page
from support.streams import exponential, first

NAMES = ["running", "finished", "other"]
ENDLESS = [pb.MetricGoal(pattern="*", goal=pb.Goal(quantiles=[0.5], precision=1e-9))]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """The store's folder, and its reports."""
    with ServerProcess(tmp_path_factory.mktemp("sound")) as server:
        for seed, name in enumerate(NAMES):
            create(server, name, replications=1, goals=ENDLESS)
            Engine(server, name, engine_id="mine").send(1, first(exponential(seed), 50_000))
        server.remote.cancel("finished")
        reports = {name: report_of(server, name) for name in NAMES}
        server.process.terminate()
        server.process.wait()
    return server.data, reports


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound[0], tmp_path / "data")


def rewrite(old, new):
    def harm(folder, name):
        number, content = first_record(folder, name, "state")
        content = content.replace(old, new)
        checksum = zlib.crc32(content, zlib.crc32(b"state 0"))
        query = "UPDATE records SET content = ?, checksum = ? WHERE id = ?"
        sql(folder, query, content, checksum, number)

    return harm


def lose_the_state(folder, name):
    sql(folder, "DELETE FROM records WHERE id = ?", first_record(folder, name, "state")[0])


@pytest.mark.parametrize(
    ("name", "harm", "cause"),
    [
        ("running", flip_a_bit, "a record fails its checksum"),
        ("finished", flip_a_bit, "a record fails its checksum"),
        ("running", lose_the_state, "it has no state"),
        ("running", rewrite(b'"plain"', b'"later"'), "'later' is not a valid Kind"),
        ("running", zero_a_page, "what is left of it is in experiments.damaged.sqlite3"),
    ],
    ids=["bit", "bit of a finished one", "no state", "unknown kind", "page"],
)
def test_the_others_are_served(sound, folder, name, harm, cause):
    harm(folder, name)
    with ServerProcess(folder.parent) as server:
        assert f"ERROR experiment '{name}': cannot be read" in server.log
        assert cause in server.log
        listed = strict_json(simstop("status", "--json", "--server", server.address).stdout)
        (entry,) = [each for each in listed["experiments"] if each["status"] == "failed"]
        assert (entry["name"], cause in entry["reason"]) == (name, True)
        for call in (report_of, Engine):
            code, details = refusal(lambda call=call: call(server, name))
            assert (code, cause in details) == (Code.DATA_LOSS, True)
        assert refusal(lambda: create(server, name))[0] == Code.ALREADY_EXISTS
        for other in set(NAMES) - {name}:
            assert report_of(server, other) == sound[1][other]
        assert Engine(server, "other", engine_id="mine").send(2, [1]).received_sequence == 2
        server.remote.delete(name)
        create(server, name)


def test_its_records_stay_as_they_are_for_a_release_that_can_read_them(sound, folder):
    rewrite(b'"plain"', b'"later"')(folder, "running")
    with ServerProcess(folder.parent) as server:
        request = pb.CancelExperimentRequest(name="running")
        assert refusal(lambda: server.experiments.CancelExperiment(request))[0] == Code.DATA_LOSS
        server.process.terminate()
        assert server.process.wait() == 0
    rewrite(b'"later"', b'"plain"')(folder, "running")
    with ServerProcess(folder.parent) as server:
        assert report_of(server, "running") == sound[1]["running"]


def test_a_finished_one_that_makes_no_sense_is_set_aside_when_it_is_asked_for(folder):
    rewrite(b'"roster"', b'"toaster"')(folder, "finished")
    with ServerProcess(folder.parent) as server:
        result = simstop("report", "finished", "--server", server.address)
        assert (result.returncode, "'finished' cannot be read" in result.stderr) == (1, True)
        assert server.remote.summaries()["finished"][0].status == "failed"
        assert "ERROR experiment 'finished'" in server.log


@pytest.mark.parametrize("harm", [flip_a_bit, zero_a_page])
def test_damage_to_the_pools_costs_no_report(sound, folder, harm):
    harm(folder, "finished", "pools")
    harmed = (folder / FILE_NAME).read_bytes()
    with ServerProcess(folder.parent) as server:
        assert "'finished': has lost its pooled summaries" in server.log
        assert {name: report_of(server, name) for name in NAMES} == sound[1]
    if harm is zero_a_page:
        assert (folder / "experiments.damaged.sqlite3").read_bytes() == harmed
        assert sql(folder, "PRAGMA integrity_check") == [("ok",)]


def test_damage_to_the_outcome_costs_nothing(sound, folder):
    flip_a_bit(folder, "finished", "outcome")
    with ServerProcess(folder.parent) as server:
        assert server.remote.summaries()["finished"][0].status == "cancelled"
        assert report_of(server, "finished") == sound[1]["finished"]
