"""An install on an STM32's internal drive of 64 KB."""

import json

import pytest
from pyfatfs.PyFatFS import PyFatFS

from backlightctl.build import payload
from backlightctl.sim import dry_run
from backlightctl.sim.emulators.blackpill import EmulatedBlackPill
from backlightctl.sim.panel import Panel
from support.light import curve_lightness, lightness
from support.rig import WIRINGS
from support.stm32_drive import DATA_BYTES, FACTORY_FILES, drive_with

# What the user and the firmware add.
BESIDE = FACTORY_FILES | {
    "backlight.json": bytes(400),
    "level28a.sav": bytes(16),
    "level28b.sav": bytes(16),
    "spare": bytes(1024),
}


def names(folder):
    found = [path.stem for path in (payload.ROOT / "lib/backlight" / folder).glob("*.py")]
    return sorted(name for name in found if "_" not in name and name not in ("driver", "input"))


INSTALLS = [(chip, ()) for chip in names("chips")] + [("pwm", (kind,)) for kind in names("inputs")]


def install(board, chip, inputs):
    return payload.build("micropython", board, [chip], inputs) | BESIDE


@pytest.mark.slow
@pytest.mark.parametrize("board", ["pyboard", "nucleo"])
@pytest.mark.parametrize(("chip", "inputs"), [("apw8739", ()), ("cxa3834am", ()), ("anx6934", ("follow",))])
def test_the_largest_installs_fit_on_the_other_boards(board, chip, inputs):
    assert payload.clusters(install(board, chip, inputs)) <= DATA_BYTES


@pytest.mark.emulated
@pytest.mark.parametrize(("chip", "inputs"), INSTALLS)
def test_an_install_fits_a_fat_image_with_its_saved_levels_and_1_kb_to_spare(tmp_path, chip, inputs):
    files = install("blackpill", chip, inputs)
    image = drive_with(files, tmp_path)
    assert image.stat().st_size == 64 * 1024
    with PyFatFS(str(image), read_only=True) as volume:
        assert {path: volume.readbytes(path) for path in files} == files
    print(chip, *inputs, DATA_BYTES - payload.clusters(files) + 1024, "bytes free")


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
    # This is how mpremote looks at each folder at the root.
    board.exec("import os\nfor name in os.listdir('/'): os.stat('/' + name), os.statvfs('/' + name)")
