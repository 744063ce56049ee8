"""`dist` and `examples` write the firmware's files, and lose none of the user's."""

import pytest

from backlightctl.build import payload
from support.cli import REPOSITORY, attached, files_in, refuse, succeed  # noqa: F401

pytestmark = pytest.mark.slow


def put(root, files):
    for path, data in files.items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_bytes(data)


def test_added_and_edited_files_survive_and_its_own_are_replaced(tmp_path):
    succeed("dist", "--debug")
    for runtime in payload.RUNTIMES:
        assert files_in(tmp_path / "build" / runtime) == payload.debug_build(runtime)
    main = (tmp_path / "build/micropython/main.py").read_bytes() + b"import knob\n"
    mine = {
        "micropython": {"lib/knob.py": b"1", "main.py": main, "lib/backlight/chips/mine.py": b"2"},
        "circuitpython": {"lib/backlight/startup.py": b"edited", "backlight.json": b"{}"},
    }
    for runtime, files in mine.items():
        put(tmp_path / "build" / runtime, files)
    for _ in range(2):
        assert "Kept your main.py. Delete it" in succeed("dist", "build")
        for runtime, files in mine.items():
            assert files_in(tmp_path / "build" / runtime) == payload.build(runtime) | files
    assert not (tmp_path / "build/micropython/lib/backlight/ports").exists()


def test_over_a_build_of_release_0_1(tmp_path):
    """That left no record, so its library might have been edited."""
    library = {"lib/backlight/rp2040.mpy": b"old", "lib/backlight/__init__.mpy": b"old"}
    boot = (REPOSITORY / "host_tests/promises/release_0_1/boot.py").read_bytes()
    mine = {"main.py": b"# backlight firmware\nmine()\n", "lib/knob.py": b"1"}
    put(tmp_path / "build/micropython", library | mine | {"boot.py": boot})
    assert "backlight-backup" in succeed("dist")
    assert files_in(tmp_path / "build/micropython") == payload.build("micropython") | mine
    assert files_in(next((tmp_path / "build/backlight-backup").iterdir())) == library


def test_a_folder_of_something_else_is_refused(tmp_path):
    put(tmp_path, {"micropython/ports/main.c": b""})
    assert "not an earlier build" in refuse("dist", ".")
    assert list(files_in(tmp_path)) == ["micropython/ports/main.c"]


def test_the_examples_are_copied_but_never_over_an_edit(tmp_path):
    put(tmp_path, {"examples/fade_demo.py": b"mine"})
    assert "Kept your examples/fade_demo.py" in succeed("examples")
    files = files_in(tmp_path / "examples")
    assert files["fade_demo.py"] == b"mine"
    assert files["first_light.py"] == (REPOSITORY / "firmware/first_light.py").read_bytes()
    assert "boot.py" not in files
