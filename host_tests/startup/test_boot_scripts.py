"""firmware/boot.py as it stands and as the build fills it in, with `backlight_safe` in parts and joined."""

import ast
import subprocess

import pytest

from backlightctl.build import boot_script, owners, payload, safe
from support.cli import REPOSITORY
from support.firmware import assert_shows, reset

CONFIG = {"chip": "pwm", "restore": 60}
BOARDS = ["pico", "pico2", "blackpill"]
TEMPLATE = (payload.ROOT / "firmware/boot.py").read_bytes()
RELEASE_0_2 = "8d96241"


def released(*arguments):
    found = subprocess.run(["git", "-C", REPOSITORY, *arguments], capture_output=True)
    if found.returncode:
        pytest.skip("this copy lacks the git history that holds release 0.2")
    return found.stdout


def script(kind, board):
    if kind == "released":
        name = {"blackpill": "stm32"}.get(board, board)
        return released("show", f"{RELEASE_0_2}:firmware/boot_{name}.py")
    return TEMPLATE if kind == "template" else payload.sources("micropython", board)["boot.py"]


def joined(board):
    return {safe.MAIN: payload.linked("micropython", board, ["pwm"])[safe.MAIN]}


@pytest.fixture(params=BOARDS)
def board(request):
    return request.param


@pytest.fixture(params=["template", "filled", "released"])
def rig(request, make_rig, board):
    files = {"boot.py": script(request.param, board)}
    return make_rig(board, CONFIG, files | (joined(board) if request.param == "filled" else {}))


def test_a_light_is_held_and_a_dark_en_never_rises(rig):
    assert reset(rig) is None
    assert_shows(rig, 60)
    rig.do("bl.off()")
    edges = len(rig.panel.edges["en"])
    reset(rig)
    assert_shows(rig, 0)
    assert len(rig.panel.edges["en"]) == edges


def test_a_programs_own_backlight_goes_dark(rig):
    rig.do("bl = type(bl).load()\nbl.set(60)")
    assert reset(rig) is not None


def test_an_offer_does_not_outlast_the_run_after_it(make_rig, board):
    rig = make_rig(board, CONFIG)
    rig.board.files["boot.py"] = b"HOLD_LIGHT = True\nimport backlight_safe"
    reset(rig)
    assert rig.get("backlight_safe.held") is not None
    reset(rig)
    assert rig.get("backlight_safe.held") is None


def test_the_note_that_release_0_2_left_is_understood(make_rig, board):
    rig = make_rig(board, CONFIG, {safe.MAIN: released("show", f"{RELEASE_0_2}:{safe.MAIN}")})
    rig.board.files.update(joined(board))
    rig.do("bl.set(35)")
    assert reset(rig) is None
    assert_shows(rig, 35)


@pytest.mark.parametrize("kind", ["template", "filled"])
@pytest.mark.parametrize("board", ["pico", "pico2"])
@pytest.mark.parametrize("lost", [safe.MAIN, safe.PARTS + "note.py"])
def test_dark_if_backlight_safe_is_missing(make_rig, board, kind, lost):
    files = {"boot.py": script(kind, board)}
    rig = make_rig(board, CONFIG, files, version=(1, 27, 0))  # Before that, nothing would stop the DMA.
    del rig.board.files[lost]
    assert reset(rig) is not None
    assert_shows(rig, 0)


def test_no_file_needs_the_u_name_of_machine(make_rig, board):
    files = payload.sources("micropython").items()
    without = {path: data.replace(b"umachine", b"absent") for path, data in files if b"umachine" in data}
    assert safe.PARTS + "words.py" in without
    rig = make_rig(board, CONFIG, without)
    assert reset(rig) is None
    assert_shows(rig, 60)


def test_a_known_processor_gets_a_script_of_one_cluster_and_any_other_the_one_that_asks(board):
    for_any = payload.sources("micropython")["boot.py"]
    assert payload.sources("micropython", "generic")["boot.py"] == for_any
    assert b"sys." in for_any and b"sys." not in script("filled", board)
    assert len(script("filled", board)) <= 512


def test_the_two_register_writes_come_first():
    _, unfreeze, lower, *_ = map(ast.unparse, ast.parse(script("filled", "pico")).body)
    # The RP2040's datasheet: PWM's EN at 0xA0, by its alias that sets bits, and SIO's GPIO_OUT_CLR.
    assert unfreeze.startswith(f"mem32[{0x40050000 + 0x2000 + 0xA0}] =")
    assert lower.startswith(f"mem32[{0xD0000000 + 0x18}] =")


def test_the_joined_file_keeps_the_public_names_and_frees_what_has_run(make_rig, board):
    rig = make_rig(board, CONFIG, joined(board))
    names = rig.get("dir(backlight_safe)")
    calls = {"address", "kept", "keep", "protect", "offer", "note_timer", "release", "boot"}
    assert calls | {"held", "timers", "SLOTS", "FIRST_SPARE", "__file__"} <= set(names)
    functions = rig.get("[k for k, v in backlight_safe.__dict__.items() if type(v) is type(lambda: 0)]")
    assert len(set(functions) - calls) <= 3  # The note's two writers, and on an RP2 the lowering of pins
    assert not [path for path in payload.build("micropython", board, ["pwm"]) if path.startswith(safe.PARTS)]


def test_every_boot_script_of_ours_is_known_and_an_edited_one_is_not():
    names = "boot", "boot_pico", "boot_pico2", "boot_stm32", "main", "code"
    scripts = [released("show", f"{RELEASE_0_2}:firmware/{name}.py") for name in names]
    for each in (*scripts, TEMPLATE, *(boot_script.fill(TEMPLATE, name) for name in boot_script.TARGETS)):
        assert owners.is_our_script(each) and owners.is_our_script(each.replace(b"\n", b"\r\n"))
        assert owners.is_users(each + b"mine = 1\n")


def test_the_library_files_of_release_0_2_are_known():
    listed = released("ls-tree", "-r", "--name-only", RELEASE_0_2, "lib").decode().split()
    sources = [path for path in listed if path.endswith(".py")]
    linked = "micropy", "rp2", "stm32", "config", "inputs", "setup", "dimming_thumb", "ports_rp2_refill"
    paths = [*sources, *(f"lib/backlight/{name}.mpy" for name in linked)]
    assert len(sources) > 90 and [path for path in paths if not owners.is_library_file(path)] == []
    assert not owners.is_library_file("lib/backlight/mine.py")
