"""What was written for release 0.2, or stored by it, keeps working. Never edit its files or bytes."""

import inspect
from pathlib import Path

import pytest
import typer

import backlightctl
from backlightctl.build import payload
from backlightctl.cli import app
from backlightctl.device.install import changes
from backlightctl.device.install.drive import DriveTarget
from backlightctl.sim import dry_run
from backlightctl.sim.controls.scaler import Pwm, Wire
from backlightctl.sim.controls.switches import Button, Encoder
from backlightctl.sim.controls.voltage import Voltage
from backlightctl.sim.models.bh1750 import Bh1750
from support.cable import Cable
from support.cli import files_in
from support.ddc import BRIGHTNESS, Computer
from support.firmware import NVM_START, assert_shows, idle, reset, say, typed
from support.release import released
from support.rig import EMULATED_PICO

RELEASE = Path(__file__).with_name("release_0_2")
SOAK_ON_A_PICO = [pytest.mark.emulated, pytest.mark.soak]

# Three saves each for EN on GP3, EN on GP15 and PWM on GP6. The last are 61.5, 62.5 and 63.5 %.
SAVED = {
    "level3a.sav": bytes.fromhex("424c010302000000400d030000008355"),
    "level3b.sav": bytes.fromhex("424c0103030000005862090000008e39"),
    "level15a.sav": bytes.fromhex("424c010f020000005034030000005c18"),
    "level15b.sav": bytes.fromhex("424c010f030000006889090000003832"),
    "level6a.sav": bytes.fromhex("424c010602000000605b030000003231"),
    "level6b.sav": bytes.fromhex("424c01060300000078b009000000e9f6"),
}
SAVED_ON_AN_STM32 = {
    "level28a.sav": bytes.fromhex("424c011c02000000400d030000008d8b"),
    "level28b.sav": bytes.fromhex("424c011c0300000058620900000080e7"),
}
NVM = bytes.fromhex(
    "424c010301000000a0bb0d000000952e 424c010f01000000b0e20d000000967a 424c010601000000c0090e000000e209"
    "424c010302000000400d030000008355 424c010f020000005034030000005c18 424c010602000000605b030000003231"
    "424c0103030000005862090000008e39 424c010f030000006889090000003832 424c01060300000078b009000000e9f6"
)
SAVERS = [
    {"chip": "pwm", "full_ma": 20, "pins": pins}
    for pins in ({"pwm": 2, "en": 3}, {"pwm": 14, "en": 15}, {"pwm": 6})
]

_REMOTE = "--device -d --name -n --json"
_BOARD = "--board --runtime"
# test_programs.py has those that release 0.1 had too.
FLAGS = {
    "": "--device -d --version --install-completion --show-completion",
    "wiring": f"--output -o {_BOARD}",
    "flash": "--debug",
    "uf2": "--output -o --interpreter --board",
    "selftest": "--device -d",
    "uninstall": "--device -d --drive",
    "dist": "--debug",
    "examples": "",
    "toggle": f"{_REMOTE} --wait",
    "send": "--device -d --name -n",
    "trace": "--script",
    "design ap3064": "--channels",
}


def kept(name):
    return (RELEASE / name).read_bytes()


def from_file(make_rig, target, name, files=None, **more):
    """A board that has yet to start from this file, with its chips wired."""
    rig = make_rig(target, files={"backlight.json": kept(name)} | (files or {}), **more)
    for options in dry_run.parse(kept(name)):
        rig.wire(options)
    return rig


def start(rig):
    scripts = {name: kept(name) for name in payload.SCRIPTS[rig.runtime]}
    rig.board.files.update(scripts)
    rig.board.boot()


# Programs


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "linked"),
    [
        *[(target, linked) for target in ("pico", "pico-cp") for linked in (False, True)],
        pytest.param("emulated-pico", True, marks=SOAK_ON_A_PICO),
    ],
)
def test_a_program_that_uses_every_documented_name(make_rig, target, linked):
    with_ddc = {"version": (1, 27, 0)} if target == "pico" else {}
    rig = make_rig(target, files={"pair.json": kept("pair.json")}, linked=linked, **with_ddc)
    rig.wire(
        {
            "chip": "apw8739",
            "current_ma": 120,
            "control": "pin",
            "pins": {"en": 20, "pwm": 28, "sda": 4, "scl": 5},
        }
    )
    rig.board.drive("GP13", 1)  # The CXA3834AM reports no fault.
    assert rig.do(kept("program.py").decode()).split() == ["kept"]


@pytest.mark.parametrize(
    ("target", "boot"),
    [
        *[(target, "boot.py") for target in ("pico", "pico2", "blackpill")],
        ("pico", "boot_pico.py"),
        ("pico2", "boot_pico2.py"),
        ("blackpill", "boot_stm32.py"),
        pytest.param("emulated-pico", "boot_pico.py", marks=EMULATED_PICO.marks),
    ],
)
def test_the_start_up_scripts_light_the_panel_and_hold_it_through_a_soft_reset(make_rig, target, boot):
    scripts = {"boot.py": kept(boot), "main.py": kept("main.py")}
    rig = make_rig(target, {"chip": "anx6934", "pwm_hz": 1000, "restore": 30}, scripts)
    assert_shows(rig, 30)
    rig.do("bl.set(60)")
    assert reset(rig) is None
    assert_shows(rig, 60)
    assert rig.get("bl is backlights['1']")


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_the_manuals_boot_py_goes_dark_and_comes_back(make_rig, target):
    rig = make_rig(target, {"chip": "anx6934", "restore": 30}, {"boot.py": kept("own_boot.py")})
    rig.do("bl.set(60)")
    assert reset(rig) is not None
    assert_shows(rig, 60)


@pytest.mark.parametrize(("script", "level"), [("code.py", 30), ("code_asyncio.py", 80)])
def test_circuitpythons_scripts_light_the_panel_and_serve_the_console(make_rig, script, level):
    rig = make_rig("pico-cp", {"chip": "anx6934", "pwm_hz": 1000, "restore": 30}, {"code.py": kept(script)})
    assert_shows(rig, level, settle_ms=1100)
    assert typed(rig.board, "get") == f"ok {level}"


@pytest.mark.slow
@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize(
    "chip",
    [
        {"chip": "ap3064", "pwm_hz": 200, "inputs": {"pot": {"pin": 26}}},
        {"chip": "apw8739", "current_ma": 120},
    ],
)
def test_the_example_scripts(make_rig, chip, linked):
    rig = make_rig("pico", chip, linked=linked)
    assert "The pins did as told." in rig.do(kept("first_light.py").decode())
    assert rig.do(kept("fade_demo.py").decode()).endswith("done\n")


@pytest.mark.parametrize("words", FLAGS)
def test_each_command_keeps_its_flags(words):
    command = typer.main.get_command(app)
    for word in words.split():
        command = command.get_command(None, word)
    offered = {flag for option in command.params for flag in option.opts + option.secondary_opts}
    assert set(FLAGS[words].split()) <= offered


def test_a_program_that_uses_remote(make_rig, monkeypatch):
    rig = from_file(make_rig, "pico-cp", "pair.json")
    start(rig)
    Cable(monkeypatch, rig.board)
    assert list(inspect.signature(backlightctl.Remote).parameters)[:3] == ["device", "name", "timeout"]
    with backlightctl.Remote(device=None, name="wake", timeout=5) as light:
        assert light.names() == ["screen", "wake"]
        assert light.set(level=20) == 20
        assert light.fade(level="+40%", ms=200) == 60
        light.wait()
        assert_shows(rig, 60, rig.panels[1], settle_ms=0)
        assert [light.toggle(ms=0), light.on(ms=0), light.off(ms=0), light.get()] == [0, 60, 0, 0]
        assert light.status()["chip"] == "ap3064"
        assert light.command(line="get") == "0"
        with pytest.raises(backlightctl.UserError):
            light.set(150)


# Stored files


@pytest.mark.slow
@pytest.mark.parametrize(("target", "linked"), [("pico", False), ("pico", True), ("pico-cp", True)])
def test_a_configuration_with_inputs_and_several_backlights(make_rig, target, linked):
    rig = from_file(make_rig, target, "backlight.json", linked=linked)
    board, (screen, keys, third, fourth) = rig.board, rig.panels
    Wire(board, "GP16", 1)
    Pwm(board, "GP17").play(0.5, 200)
    Voltage(board, "GP26", 0, noise_v=0)
    board.attach_i2c("GP4", "GP5", Bh1750(1000))
    start(rig)
    rig.run(2600)
    assert say(rig, "list") == "ok screen=anx6934 keys=pwm config=ap3064 4=apw8739"
    assert say(rig, "config get") == "ok 100"
    assert keys.measure_ma(20) == pytest.approx(100 * 0.6 * 0.5, rel=0.01)
    assert_shows(rig, 100, third)
    assert_shows(rig, 80, fourth)

    Encoder(board, "GP20", "GP21").turn(2)
    assert_shows(rig, 56, screen, settle_ms=300)
    Button(board, "GP19").press()
    assert_shows(rig, 46, screen, settle_ms=400)
    assert screen.model.full_scale_ma == pytest.approx(20)


def test_a_configuration_with_ddc(make_rig):
    rig = from_file(make_rig, "pico", "ddc.json", version=(1, 27, 0))
    start(rig)
    computer = Computer(rig.board, "GP4", "GP5")
    computer.set(BRIGHTNESS, 40)
    assert_shows(rig, 40, settle_ms=250)
    assert "model(My panel)" in computer.capabilities()


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_the_saved_levels_of_three_backlights_outlast_a_save_by_one(make_rig, target):
    rig = make_rig(target, {"backlights": SAVERS}, SAVED if target == "pico" else {})
    if target == "pico-cp":
        say(rig, "all off")
        rig.do(f"import microcontroller\nmicrocontroller.nvm[{NVM_START}:{NVM_START + len(NVM)}] = {NVM!r}")
        reset(rig, power=True)
    assert say(rig, "all get") == "ok 61.5 62.5 63.5"
    assert_shows(rig, 63.5, rig.panels[2])
    writes = len(rig.board.writes)
    idle(rig, 70, 10)
    assert len(rig.board.writes) == writes

    assert [say(rig, "2 set 5"), say(rig, "2 save")] == ["ok 5", "ok 5"]
    reset(rig, power=True)
    assert say(rig, "all get") == "ok 61.5 5 63.5"


def test_a_saved_level_on_an_stm32(make_rig):
    config = {"chip": "anx6934", "pins": {"pwm": "A8", "en": "B12"}}
    assert_shows(make_rig("blackpill", config, SAVED_ON_AN_STM32), 61.5)


# Upgrades. device/test_upgrades.py has those on the official interpreters.


@pytest.mark.slow
@pytest.mark.parametrize(
    ("runtime", "board", "by_mip"),
    [
        ("micropython", "pico", False),
        ("micropython", "blackpill", False),
        ("circuitpython", "pico", False),
        ("micropython", "pico", True),
    ],
)
def test_flash_leaves_none_of_its_firmware_and_all_that_it_stored(tmp_path, runtime, board, by_mip):
    mine = SAVED | {"lib/knob.py": b"mine = 1\n"}
    for path, data in (released(runtime, board, "ap3064", by_mip, "0.2") | mine).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_bytes(data)
    target, new = DriveTarget(tmp_path), payload.build(runtime, board, ["anx6934"])
    changes.apply(target, changes.work_out(target, new), lambda count: None)
    assert files_in(tmp_path) == new | mine
