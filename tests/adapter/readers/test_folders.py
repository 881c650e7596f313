"""A folder of results, with all else that gathers in it."""

from pathlib import Path

import pytest

from simstop_estimators.errors import InputError

MEAN = "Net.delay:mean"


def fill(folder, *means, load=1):
    Path(folder).mkdir(parents=True)
    for number, mean in enumerate(means):
        head = f"version 3\nrun A-{load}-{number}\nitervar load {load}\n\n"
        declared = head + "vector 0 Net delay:vector ETV\n"
        for suffix, content in {
            "sca": f"{head}scalar Net delay:mean {mean}\n",
            "vec": f"{declared}0\t1\t0.5\t{10 * mean}\n",
            "vci": ("file 9 9" if number else "").ljust(64) + f"\n{declared}0\t9 9 1 1 0 0 1 1\n",
        }.items():
            Path(folder, f"A-#{number}.{suffix}").write_text(content)


def everything_in(folder):
    return sorted(map(str, Path(folder).iterdir()))


def test_a_folder_is_read_as_all_its_files_are(analyze_paths):
    fill("results", 2, 4)
    fill("results/old", 100, 200)
    Path("results/A-#0.out").write_text("Setting up...\n1 2\n3 4\n")
    Path("results/plot.png").write_bytes(b"\x89PNG\0\0\0")
    Path("results/A-#2.sca").touch()
    for paths in ["results"], everything_in("results"):
        reading = analyze_paths(*paths)
        assert reading.values == {MEAN: [2, 4]}
        assert "results/A-#2.sca: left out; it is empty." in reading.warnings
        assert (
            "'results/A-#0.out', 'results/old' and 'results/plot.png', beside" in reading.warnings
        )
        assert "Used the scalars" in reading.warnings
        assert "vci" not in reading.warnings
        assert analyze_paths(*paths, flags="--where type=vector").values == {"Net.delay": [20, 40]}


def test_a_folder_of_folders(analyze_paths):
    fill("results/load=1", 2, 4)
    fill("results/load=2", 6, 8, load=2)
    Path("results/load=2/up").symlink_to("..")
    assert analyze_paths("results").means_by_setting == {"load=1": {MEAN: 3}, "load=2": {MEAN: 7}}


def test_vectors_beside_their_indexes(analyze_paths):
    fill("results", 2, 4)
    reading = analyze_paths(*(path for path in everything_in("results") if "sca" not in path))
    assert (reading.values, reading.warnings) == ({"Net.delay": [20, 40]}, "")


def test_scalar_files_do_not_count_as_further_replications(analyze_paths):
    fill("results", 2, 4)
    flags = "--where type=vector --method spectral"
    assert analyze_paths("results", flags=flags).report.plan.replications == 2


def test_a_run_that_left_only_its_vectors_is_missed(analyze_paths):
    fill("results", 2, 4, 6)
    Path("results/A-#2.sca").unlink()
    assert "A-#2.vec, run A-1-2: the run has no scalars" in analyze_paths("results").warnings


def test_what_a_folder_cannot_stand_for(analyze_paths):
    fill("results", 2, 4)
    Path("tables").mkdir()
    Path("tables/a.csv").write_text("x\n1\n2\n")
    for paths, message in [
        (["tables"], "tables is a folder.*name its files"),
        (["results", "tables/a.csv"], "results is a folder.*name its files"),
        (["results/A-#0.vci", "results/A-#1.vci"], "holds an index; name the .vec"),
    ]:
        with pytest.raises(InputError, match=message):
            analyze_paths(*paths)
