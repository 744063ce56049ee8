"""The frozen build's manifests and label. `make frozen` tests real images."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from backlightctl.build import frozen, link, littlefs, payload
from backlightctl.sim.board import BoardError
from backlightctl.sim.emulators import boot_rom
from backlightctl.sim.shim import ShimBoard
from support import uf2
from support.cli import REPOSITORY, attached, files_in, refuse, succeed, write_configuration  # noqa: F401

pytestmark = pytest.mark.slow

# Runs a manifest as MicroPython's tools/manifestfile.py does, and prints what would be frozen.
RUN_MANIFEST = """
import json, os, sys, types
found = {}
def include(path, **given):
    path = os.path.abspath(os.path.join(path, "manifest.py") if os.path.isdir(path) else path)
    options = types.SimpleNamespace(**dict.fromkeys(("board", "chips", "inputs", "extras")) | given)
    before = os.getcwd()
    os.chdir(os.path.dirname(path))
    exec(open(path).read(), {"include": include, "module": module, "options": options})
    os.chdir(before)
def module(path, base_path, opt):
    found["lib/" + path] = open(os.path.join(base_path, path)).read()
include(sys.argv[1], **json.loads(sys.argv[2]))
print(json.dumps(found))
"""


def frozen_by(manifest, **options):
    """-I and -S leave only the standard library."""
    command = [sys.executable, "-I", "-S", "-c", RUN_MANIFEST, manifest, json.dumps(options)]
    printed = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return {path: text.encode() for path, text in json.loads(printed).items()}


def label_of(modules):
    return frozen.find_label(modules["lib/backlight_frozen.py"])


def test_the_manifest_lists_every_module_that_micropython_can_use(tmp_path):
    assert f'include("{tmp_path}/build/frozen/manifest.py")' in succeed("dist", "--frozen")
    modules = frozen_by(tmp_path / "build/frozen/manifest.py")
    written = files_in(tmp_path / "build/frozen")
    assert written.keys() - modules == {"manifest.py", "boot.py", "main.py"}
    package = REPOSITORY / "lib/backlight"
    names = [".".join(path.relative_to(package).with_suffix("").parts) for path in package.rglob("*.py")]
    names += [f"boards.{path.stem}" for path in REPOSITORY.glob("boards/*.py")]
    missing = [name for name in names if f"lib/backlight/{link.home(name)}.py" not in modules]
    assert [name for name in missing if not name.startswith("ports.circuitpy.")] == ["packed"]
    assert b"@micropython.asm_thumb" in modules["lib/backlight/dimming_thumb.py"]
    assert b"@micropython.viper" in modules["lib/backlight/dimming_viper.py"]
    assert "lib/backlight_safe.py" in modules


def test_a_submodules_manifest_follows_its_sources(tmp_path):
    for folder in "lib", "boards", "firmware", "tools/backlightctl/build":
        shutil.copytree(REPOSITORY / folder, tmp_path / folder)
    for file in "manifest.py", "tools/backlightctl/__init__.py", "tools/backlightctl/errors.py":
        shutil.copy(REPOSITORY / file, tmp_path / file)
    chips = tmp_path / "lib/backlight/chips"
    (chips / "ap3064.py").rename(chips / "renamed.py")
    stale = tmp_path / "build/manifest/blackpill/lib/backlight/chips_ap3064.py"
    stale.parent.mkdir(parents=True)
    stale.touch()
    modules = frozen_by(tmp_path, board="blackpill", chips=["renamed"], extras=False)
    assert [Path(path).stem for path in modules if "chips_" in path] == ["chips_renamed"]
    assert not stale.exists() and "lib/backlight/live_changing.py" not in modules
    assert "from other sources" in label_of(modules).difference()


@pytest.mark.parametrize("debug", [[], ["--debug"]])
def test_a_frozen_library_knows_its_chips_with_no_folder_to_list(tmp_path, debug):
    path = write_configuration(tmp_path, {"chip": "ax7701a", "inputs": {"pot": {"pin": 26}}})
    succeed("dist", "--frozen", "--for", path, *debug)
    modules = frozen_by(tmp_path / "build/frozen/manifest.py")
    label = label_of(modules)
    assert ({"pico", "ax7701a", "pot"} <= {*label.names}, label.difference()) == (True, None)
    assert not {"pico2", "pwm", "encoder"} & {*label.names}
    with ShimBoard("pico", "micropython", modules) as board:
        board.boot()
        board.exec("import os\nos.listdir = None\nfrom backlight import Backlight\nBacklight('ax7701a')")
        with pytest.raises(BoardError, match="chip must be one of ax7701, ax7701a, not 'pwm'"):
            board.exec("Backlight('pwm')")


def test_what_is_refused():
    assert "need --frozen" in refuse("dist", "--board", "pico")
    assert "board must be one of pico, " in refuse("dist", "--frozen", "--board", "uno")
    with pytest.raises(ValueError, match="'knob' is none"):
        frozen.library("pico", ["pwm"], ["knob"])
    assert not Path("build").exists()


def test_a_label_is_found_among_other_bytes():
    label = frozen.find_label(b"\xff\0frozen backlight 0.0.9 0123abcd for pico pwm;\0frozen")
    assert label.names == ("pico", "pwm")
    assert (
        label.difference() == f"the frozen library is version 0.0.9, and backlightctl is {payload.version()}"
    )
    assert frozen.find_label(b"frozen backlight") is None


def test_uf2_adds_no_library_to_an_image_that_has_one(tmp_path):
    label = "frozen backlight 0.0.9 0123abcd for pico pwm;"
    (tmp_path / "image.uf2").write_bytes(uf2.image(version=f"v1.28.0\0{label}"))
    words = "uf2", "backlight.json", "--interpreter", "image.uf2"
    write_configuration(tmp_path, {"chip": "ap3064"})
    assert "version 0.0.9, without ap3064" in refuse(*words)
    write_configuration(tmp_path, {"chip": "pwm"})
    assert "Note: the frozen library is version 0.0.9" in succeed(*words)
    flash = boot_rom.copy_uf2(b"\xff" * (2 << 20), (tmp_path / "backlight.uf2").read_bytes(), uf2.RP2040)
    drive = flash[uf2.PICO_W_DRIVE[0] :]
    assert littlefs.read(drive, "main.py") == (REPOSITORY / "firmware/main.py").read_bytes()
    assert b"backlight_safe.mpy" not in drive
