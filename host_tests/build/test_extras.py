"""What is left out of an STM32's internal drive, and what `check` and `flash` say of it."""

import ast

import pytest

from backlightctl.build import extras, link, payload, stm32_drive
from backlightctl.sim.board import BoardError
from backlightctl.sim.shim import ShimBoard
from support.cli import attached, refuse, succeed, write_configuration  # noqa: F401
from support.emulators.blackpill import EmulatedBlackPill
from support.installs import Bench
from support.stm32_drive import DATA_BYTES, drive_with

# Two modules that are imported on first use stand in for extras. Only the APW8739 reaches the second.
STAND_INS = {
    "console lines": ("commands", *extras.modules_of(extras.EXTRAS)),
    "fields": ("chips.apw8739_fields",),
}


@pytest.fixture
def stand_ins(monkeypatch):
    monkeypatch.setattr(extras, "EXTRAS", STAND_INS)


def smallest(chip):
    return payload.clusters(payload.fitted("blackpill", [chip], [], 0)[0])


@pytest.mark.slow
def test_the_rest_loads_without_the_extras():
    """Each is a module in no other module's file, and only other extras import it outside a function."""
    everything = payload.sources("micropython")
    rest = payload.sources("micropython", without=list(extras.EXTRAS))
    gone = {path.removeprefix(payload.PACKAGE)[:-3].replace("/", ".") for path in everything.keys() - rest}
    assert extras.modules_of(extras.EXTRAS) <= {*gone, *extras.STAND_INS}
    for path, source in rest.items():
        imported = [node.module for node in ast.parse(source).body if isinstance(node, ast.ImportFrom)]
        assert not {name.removeprefix("backlight.") for name in imported} & gone, path
    files = payload.linked("micropython", without=list(extras.EXTRAS))
    assert [name for name in gone if f"{payload.PACKAGE}{link.home(name)}.py" in files] == []


def test_without_spelling_advice_an_error_still_names_what_is_known():
    files = payload.sources("micropython", "blackpill", ["pwm"], without=list(extras.EXTRAS))
    with ShimBoard("blackpill", "micropython", files) as board:
        board.boot()
        with pytest.raises(BoardError, match=r"ValueError: unknown pwm option 'pwm_hx'\. Known: .*pwm_hz"):
            board.exec("from backlight import Backlight\nBacklight('pwm', pwm_hx=200)")
        with pytest.raises(BoardError, match=r"one of pwm, not 'pwn'\. If that"):
            board.exec("Backlight('pwn')")


@pytest.mark.parametrize(
    ("room", "without"), [(8, []), (7, ["c"]), (5, ["b"]), (3, ["a", "c"]), (1, ["a", "b"]), (-1, [*"abc"])]
)
def test_the_first_rows_have_the_first_claim_on_the_room(monkeypatch, room, without):
    sizes = {"a": 4, "b": 3, "c": 1}
    monkeypatch.setattr(extras, "EXTRAS", dict.fromkeys(sizes, ()))
    assert extras.left_out(lambda gone: 8 - sum(sizes[each] for each in gone) <= room) == without


@pytest.mark.slow
def test_check_names_what_is_left_out(tmp_path, monkeypatch, stand_ins):
    path = write_configuration(tmp_path, {"chip": "pwm"})
    needed = smallest("pwm") + 512  # With backlight.json

    def note(size):
        monkeypatch.setattr(stm32_drive, "size", lambda board: size)
        return succeed("check", path, "--board", "blackpill").partition("note: ")[2]

    assert note(100_000) == ""
    assert note(needed + 5120) == (
        "the drive has no room for console lines. The rest works, and a frozen build "
        "(backlightctl dist --frozen) has more room.\n"
    )
    assert "flash removes MicroPython's README.txt and pybcdc.inf" in note(needed + 4608)
    assert "too full to save a level" in note(needed + 512)
    assert "internal drive, which is 512 bytes too small. Use a frozen build" in note(needed - 512)


@pytest.mark.slow
@pytest.mark.emulated
def test_the_errors_are_cut_short_only_as_the_last_resort():
    room = stm32_drive.usual_room("blackpill")
    files, lacks = payload.fitted("blackpill", ["apw8739"], [], room)
    assert payload.clusters(files) > room and extras.WHOLE_ERRORS not in lacks

    files, lacks = payload.fitted("blackpill", ["pwm"], [], 0)
    assert extras.WHOLE_ERRORS in lacks
    board = EmulatedBlackPill(files | {"backlight.json": b'{"chip": "pwm"}'})
    board.boot()
    assert board.exec("print(bl.command('set 101'), bl.brightness)") == "error: level must be ... 50\n"


@pytest.mark.slow
def test_check_says_when_the_real_drive_is_too_small(tmp_path):
    inputs = {"encoder": {"a": "B0", "b": "B1"}, "follow": {"pwm": "A15"}, "pot": {"pin": "A3"}}
    inputs |= {"ddc": {"sda": "B9", "scl": "B10"}}
    path = write_configuration(tmp_path, {"chip": "apw8739", "current_ma": 60, "inputs": inputs})
    assert "does not fit the blackpill's internal drive" in succeed("check", path, "--board", "blackpill")


@pytest.mark.emulated
def test_flash_leaves_out_extras_and_then_removes_micropythons_own_files(tmp_path, monkeypatch, stand_ins):
    factory = {
        "README.txt": b"This is a MicroPython board\r\n".ljust(528),
        "pybcdc.inf": b"; Windows USB CDC ACM Setup File".ljust(2999),
    }
    # Just room for the least install, its configuration and a saved level, once those two are gone
    mine = {"log.txt": bytes(DATA_BYTES - smallest("pwm") - 3 * 512)}
    image = drive_with(factory | mine, tmp_path).read_bytes()
    monkeypatch.setattr("support.emulators.blackpill.drive.build", lambda files: image)
    # The last step of `flash` asks for the status, which the stand-in would refuse.
    monkeypatch.setattr("backlightctl.device.install.flash.ask", lambda connection, line: "")
    bench = Bench(monkeypatch, EmulatedBlackPill({}), "blackpill")
    bench.board.boot()
    out = succeed("flash", write_configuration(tmp_path, {"chip": "pwm"}))
    assert "Removing README.txt, pybcdc.inf." in out
    assert "Note: the drive has no room for console lines." in out
    assert {"log.txt", "README.txt", "pybcdc.inf"} & bench.paths() == {"log.txt"}
    assert bench.board.exec("bl.set(30)\nbl.save()\nprint(bl.brightness)") == "30\n"
    with pytest.raises(Exception, match=r"ImportError: no module named 'backlight\.commands'"):
        bench.board.exec("import backlight.commands")
