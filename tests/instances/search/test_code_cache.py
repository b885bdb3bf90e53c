"""Whatever is wrong with the cache of compiled code costs a compilation, and nothing else."""

import os

import pytest

from instances.search.exact.compiling import entry_point


def doubled(number):
    return 2 * number


def was_loaded():
    """Call it as a new process would."""
    function = entry_point(doubled)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    os.environ.pop("TRACKBENCH_SPARE_CACHE", None)
    return tmp_path / "cache"


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda code: code[:500], lambda code: code[:900] + bytes(64) + code[964:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_file_is_compiled_again_and_mended(damage, folder):
    assert [was_loaded(), was_loaded()] == [False, True]
    [file] = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [was_loaded(), was_loaded()] == [False, True]


def test_a_folder_that_cannot_be_written_gives_way_to_a_temporary_one(folder, caplog):
    folder.write_text("A file in its place stops even root.")
    assert [was_loaded(), was_loaded()] == [False, True]
    assert caplog.text.count("Set NUMBA_CACHE_DIR") == 1


def test_another_processors_code_is_never_loaded(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.codegen.CPUCodegen.magic_tuple", lambda _: ("another",))
        was_loaded()
    [theirs] = folder.iterdir()
    assert not was_loaded()
    [ours] = set(folder.iterdir()) - {theirs}
    ours.write_bytes(theirs.read_bytes())
    assert not was_loaded()
