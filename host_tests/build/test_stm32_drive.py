"""An install on an STM32's internal drive of 64 KB."""

import json
import re
import zlib
from itertools import pairwise

import pytest
from pyfatfs.PyFatFS import PyFatFS

from backlightctl.build import pack, payload, stm32_drive
from backlightctl.sim import dry_run
from backlightctl.sim.panel import Panel
from support.emulators.blackpill import EmulatedBlackPill
from support.fitted import FITTED, chips_and_inputs
from support.light import curve_lightness, lightness
from support.rig import WIRINGS
from support.stm32_drive import DATA_BYTES, FACTORY_FILES, drive_with

# `flash` removes MicroPython's own files if they are in the way. The largest left no room for a saved level.
BESIDE = {"backlight.json": bytes(400)}

TIGHTEST = "apw8739 + buttons", "cxa3834am + ambient", "cxa3834am + ddc", "pwm + ambient follow"
QUICK = (*TIGHTEST, "pwm + ddc encoder pot")
TOO_LARGE = (
    "anx6934 + ambient encoder pot",
    "anx6934 ap3064 ax7701 ax7701a + ambient encoder",
    "ax7701 + ambient buttons encoder",
    "ax7701 + ambient buttons pot",
    "ax7701 ax7701a pwm + ambient encoder",
)


def marks(line):
    no_room = pytest.mark.xfail(line in TOO_LARGE, strict=True, reason="the firmware has outgrown the drive")
    return [pytest.mark.slow if line in QUICK else pytest.mark.soak, no_room]


def install(board, line):
    return payload.build("micropython", board, *chips_and_inputs(line)) | BESIDE


@pytest.mark.parametrize("line", [pytest.param(line, marks=marks(line)) for line in FITTED])
def test_what_fitted_in_release_0_2_still_fits(line):
    free = DATA_BYTES - payload.clusters(install("blackpill", line))
    print(line, "leaves", free, "bytes")
    assert free >= 0


@pytest.mark.slow
def test_the_nucleo_has_the_same_drive_and_another_profile():
    assert payload.clusters(install("nucleo", TIGHTEST[0])) <= DATA_BYTES


@pytest.mark.emulated
def test_the_count_of_clusters_is_what_a_fat_image_holds(tmp_path):
    files = install("blackpill", TIGHTEST[0])
    files["rest"] = bytes(DATA_BYTES - payload.clusters(files))
    image = drive_with(files, tmp_path)
    assert (image.stat().st_size, stm32_drive.size("blackpill")) == (64 * 1024, DATA_BYTES)
    assert payload.clusters(FACTORY_FILES) == stm32_drive.FACTORY_BYTES
    with PyFatFS(str(image), read_only=True) as volume:
        assert {path: volume.readbytes(path) for path in files} == files


def test_one_inflater_reads_the_primer_and_any_module_again_and_again():
    texts = "a", "def shared_name(): 'x'", "shared_name(b'bytes', (1.5, 'text', None), 1 << 40)"
    modules = {f"m{n}.mpy": payload.compile_module("m", text.encode()) for n, text in enumerate(texts)}
    inflater = zlib.decompressobj(-11)
    index = inflater.decompress(pack.archive(b"", modules).lstrip(b"\0")).decode()
    body, places = inflater.unused_data, re.findall(r" (\w+)=(\d+),(\d+)", index)
    offsets = [int(offset) for _, offset, _ in places]
    inflater = zlib.decompressobj(-11)
    for (name, _, size), (start, end) in reversed(list(zip(places, pairwise(offsets), strict=False))):
        assert inflater.decompress(body[: offsets[0]]).count(b"shared_name") == 1
        assert inflater.decompress(body[start:end]) == modules[name + ".mpy"]
        assert int(size) == len(modules[name + ".mpy"])


@pytest.mark.emulated
@pytest.mark.parametrize("wiring", ["anx6934", "apw8739"])
def test_the_packed_library_runs_on_the_official_interpreter(wiring):
    options = WIRINGS[wiring]
    files = payload.build("micropython", "blackpill", [options["chip"]])
    board = EmulatedBlackPill(files | {"backlight.json": json.dumps(options).encode()})
    panel = Panel(board, dry_run.plan(options, "blackpill"))
    board.boot()
    assert board.exec("print(bl.command('fade 30 20'), bl.status()['core'])") == "ok 30 thumb\n"
    board.soft_reset()
    board.run(50)
    seen = lightness(panel.measure_ma() / panel.model.full_scale_ma)
    assert seen == pytest.approx(curve_lightness(30, panel.plan.floor), abs=0.5)
    with pytest.raises(
        Exception, match=f"chip must be one of {options['chip']}, not 'ap3064'. .* not on this"
    ):
        board.exec("from backlight import Backlight\nBacklight('ap3064')")
    # An import that is cut short, or interrupted by another, spoils neither.
    board.exec("one = open('/backlight.z/sleep.mpy')\nhead = bytearray(2)\none.readinto(head)")
    assert (
        board.exec("bl.play([(20, 900)])\none.readinto(head)\nprint(head[0] < 32, bl.playing)")
        == "True True\n"
    )
    # This is how mpremote looks at each folder at the root.
    board.exec("import os\nfor name in os.listdir('/'): os.stat('/' + name), os.statvfs('/' + name)")
