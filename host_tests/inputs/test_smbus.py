"""The input `smbus`, from Linux's side of the wires to the LED current."""

import itertools
import shutil

import pytest

from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.i2c_target.host import NoAcknowledge
from support.ddc import BRIGHTNESS, Computer, need_mock_bus
from support.firmware import assert_shows, bare_shim
from support.forking import forked
from support.hosts import WithItsInputs
from support.light import curve_lightness
from support.rig import EMULATED_BLACKPILL, EMULATED_PICO, MS
from support.smbus import ADDRESS, CONTROL, FAULT, LEVEL, LIT, STATUS, Linux, display, percent

SETTLE_MS = 160
EMULATED_SOAK = [pytest.mark.emulated, pytest.mark.soak]


@pytest.fixture(params=["pico", "blackpill"])
def wired(request, make_rig):
    return display(make_rig, request.param)


@pytest.fixture(scope="module")
def on():
    """Runs a trial on a copy of a started board, which is at its prompt."""
    started = {}

    def run(target, trial):
        if target not in started:
            started[target] = display(WithItsInputs, target)

        def checked(rig, linux):
            trial(rig, linux)
            assert (reading(rig)["restarts"], reading(rig)["fault"]) == (0, None)
            rig.finish()

        forked(checked, *started[target])

    return run


def reading(rig):
    return rig.get("bl.status()['inputs']['smbus']")


@pytest.mark.parametrize("target", ["pico", "pico2", "pyboard", "blackpill", "nucleo"])
def test_levels_run_along_the_curve(make_rig, target):
    rig, linux = display(make_rig, target)
    assert linux.fetch(LEVEL) == 128
    for level in 255, 1, 0, 64:
        linux.put(LEVEL, level)
        assert linux.fetch(LEVEL) == level
        assert_shows(rig, percent(level), settle_ms=SETTLE_MS)
        assert (linux.fetch(LEVEL), linux.fetch(STATUS)) == (level, LIT if level else 0)
    assert reading(rig) == {"address": "0x2c", "sets": 4, "restarts": 0, "fault": None}


def test_every_level_reads_back(wired):
    rig, linux = wired
    for level in range(256):
        linux.put(LEVEL, level)
        rig.board.skip(level % 3 * 60)
        assert linux.fetch(LEVEL) == level


def test_a_change_is_a_short_fade(wired):
    rig, linux = wired
    linux.put(LEVEL, 255)
    seen = [rig.lightness(20) for _ in range(7)]
    assert seen == sorted(seen) and seen[0] < 60 < seen[2] < 90 and seen[-1] == pytest.approx(100)


@pytest.mark.parametrize("hz", [100_000, 400_000])
@pytest.mark.parametrize("target", ["pico", "blackpill", EMULATED_PICO, EMULATED_BLACKPILL])
def test_the_drivers_probe_change_blank_and_resume(on, target, hz):
    def trial(rig, linux):
        linux.hz = hz
        enables, start_ns = len(rig.panel.edges["en"]), rig.board.now_ns
        linux.probe(128, rom=[(register, 0) for register in range(0x98, 0xB0)])
        seen = [rig.lightness(4) for _ in range(30)]
        steady = curve_lightness(50.1, rig.panel.plan.floor)
        assert seen == pytest.approx([steady] * 30, abs=0.3)
        assert len(rig.panel.edges["en"]) == enables
        assert rig.panel.mean_ma(start_ns, start_ns + 2 * MS) > 0.9 * rig.panel.measure_ma(10)

        for change, level in ({"brightness": 200}, 200), ({"blank": True}, 0), ({}, 200):
            linux.update(**change)
            assert_shows(rig, percent(level), settle_ms=SETTLE_MS)
            assert (linux.fetch(LEVEL), linux.fetch(STATUS)) == (level, LIT if level else 0)

    on(target, trial)


@pytest.mark.parametrize("hz", [100_000, 400_000])
@pytest.mark.parametrize(
    ("target", "writes"),
    [
        ("pico", 1000),
        pytest.param("emulated-pico", 50, marks=pytest.mark.emulated),
        pytest.param("emulated-pico", 1000, marks=EMULATED_SOAK),
    ],
)
def test_a_dragged_slider_during_a_long_call(on, target, writes, hz):
    def trial(rig, linux):
        levels = [1 + count * 7 % 255 for count in range(writes)]
        ended = []

        def script():
            yield 5 * MS
            yield from linux.drag(levels)
            ended.append(rig.board.now_ns)

        linux.hz = hz
        linux.play(script())
        rig.board.block(writes + 10)
        assert ended and linux.longest_hold_ns == 0
        assert_shows(rig, percent(levels[-1]), settle_ms=SETTLE_MS)
        assert reading(rig)["sets"] == writes

    on(target, trial)


def test_the_light_follows_a_drag_with_few_fades(wired):
    rig, linux = wired
    changes = rig.get("bl.changes")
    linux.play(linux.drag(range(130, 250)))
    seen = [rig.lightness(20) for _ in range(6)]
    assert seen == sorted(seen) and seen[-1] > seen[0] + 6
    assert_shows(rig, percent(249), settle_ms=SETTLE_MS)
    assert rig.get("bl.changes") - changes < 8


@pytest.mark.slow
@pytest.mark.parametrize("stall_us", [60, 400, 1500])
def test_a_late_interrupt_at_any_moment(wired, stall_us):
    rig, linux = wired
    linux.hz, heard = 400_000, []

    def script(level):
        yield from linux.writes((CONTROL, 0), (LEVEL,), (), (LEVEL, level), (0xA0, 0))
        for register in 0x50, LEVEL:
            heard.extend((yield from linux.transfer((ADDRESS, bytes([register])), (ADDRESS, 1))))

    for level in range(1, 51):
        linux.play(script(level))
        rig.run(level * 0.011)
        rig.board.stall(stall_us / 1000)
        rig.run(2)
    assert heard == [each for level in range(1, 51) for each in (0, level)]


def test_writes_that_queue_up_in_a_flash_write_need_no_stretching_on_a_pico(make_rig):
    rig, linux = display(make_rig, "pico")
    linux.play(linux.drag(range(10, 90, 10)))
    rig.board.stall(45)
    assert linux.longest_hold_ns == 0
    assert_shows(rig, percent(80), settle_ms=SETTLE_MS)


def test_other_registers_read_0_and_ignore_writes(wired):
    rig, linux = wired
    for register in range(1, 256):
        linux.put(register, 0xFF)
        linux.put(register, 0)
        linux.put(register, 0x55)
        assert linux.fetch(register) == (LIT if register == STATUS else 0)
    linux.write(ADDRESS, bytes([0xFE, 9, 9, 9, 9]))  # A block does not wrap round to the level.
    assert linux.fetch(0xFF, 3) == 0
    linux.write(ADDRESS, bytes([LEVEL]))
    assert linux.read(ADDRESS, 4) == linux.read(ADDRESS, 4) == bytes([128, 0, LIT, 0])
    assert_shows(rig, 50, settle_ms=SETTLE_MS)
    assert reading(rig)["sets"] == 0

    linux.write(ADDRESS, bytes([LEVEL, 51, 0]))  # A word, or a byte with its PEC
    assert_shows(rig, 20, settle_ms=SETTLE_MS)


def test_other_changes_read_back(wired):
    rig, linux = wired
    for code, level in ("bl.set(33.4)", 85), ("bl.set(0.01)", 1), ("bl.fade(80, 5000)", 204), ("bl.off()", 0):
        linux.put(LEVEL, 10)
        rig.run(50)
        rig.do(code)
        assert linux.fetch(LEVEL) == level
    linux.put(LEVEL, 10)  # The same as Linux last wrote
    assert_shows(rig, percent(10), settle_ms=SETTLE_MS)


def test_a_hold_stays_and_the_status_shows_it(wired):
    rig, linux = wired
    rig.do("bl.blank(True)")
    linux.put(LEVEL, 204)
    assert_shows(rig, 0, settle_ms=SETTLE_MS)
    assert (linux.fetch(LEVEL), linux.fetch(STATUS)) == (204, 0)
    rig.do("bl.blank(False)")
    assert_shows(rig, 80)


def test_the_status_shows_a_chips_fault(make_rig):
    rig = make_rig("pico", {"chip": "apw8739", "current_ma": 120, "inputs": {"smbus": {"sda": 6, "scl": 7}}})
    linux = Linux(rig.board, "GP6", "GP7")
    assert linux.fetch(STATUS) == LIT
    rig.panel.model.inject(rig.board.now_ns, "no_answer")
    linux.put(LEVEL, 200)
    rig.run(1200)
    assert linux.fetch(STATUS) & FAULT
    rig.panel.model.remove(rig.board.now_ns, "no_answer")
    rig.run(1200)
    assert linux.fetch(STATUS) == LIT
    assert_shows(rig, percent(200))


@pytest.mark.parametrize("target", ["pico", "blackpill", pytest.param("emulated-pico", marks=EMULATED_SOAK)])
def test_a_touch_controller_on_the_same_bus(on, target):
    """Its traffic holds our address and a write of 0, and the lines are never both high."""

    def trial(rig, linux):
        def touches():
            while True:
                yield from linux.touch([ADDRESS << 1, LEVEL, 0])

        def edges():
            for level in itertools.cycle([0, 1]):
                rig.board.drive(linux.pins[0], level)
                rig.board.drive(linux.pins[1], 1 - level)
                yield 5100

        linux.put(LEVEL, 204)
        assert linux.fetch(LEVEL) == 204
        linux.play(touches())
        linux.play(edges())
        assert_shows(rig, 80, settle_ms=330)
        assert reading(rig)["sets"] == 1

    on(target, trial)


@pytest.mark.slow
def test_the_level_is_saved_and_a_shutdown_is_not(wired):
    rig, linux = wired
    linux.put(LEVEL, 51)
    for _ in range(32):
        rig.board.skip(250)
    linux.put(LEVEL, 0)
    assert_shows(rig, 0, settle_ms=SETTLE_MS)
    rig.board.boot()
    assert linux.fetch(LEVEL) == 51


def test_after_close_nothing_answers(wired):
    rig, linux = wired
    rig.do("bl.off()\nbl.close()")
    assert linux.held == []
    with pytest.raises(NoAcknowledge):
        linux.put(LEVEL, 1)


def test_its_options_change_while_it_runs(wired):
    rig, linux = wired
    rig.do("bl.configure(inputs={'smbus': {'address': 0x2D, 'enabled': False}})")
    linux.address = 0x2D
    linux.put(LEVEL, 255)
    assert_shows(rig, 50, settle_ms=SETTLE_MS)
    assert linux.fetch(LEVEL) == 128


def test_the_block_follows_a_change_of_clock(make_rig):
    rig, linux = display(make_rig, "pico")
    rig.do("bl.off()\nimport machine\nmachine.freq(200_000_000)")
    linux.put(LEVEL, 51)
    assert_shows(rig, 20, settle_ms=300)
    assert rig.board.i2c_target(*linux.pins).read(0x7C) == 61  # IC_SDA_HOLD, just over 300 ns


def test_beside_ddc(make_rig):
    inputs = {"smbus": {"sda": 4, "scl": 5}, "ddc": {"sda": 6, "scl": 7}}
    rig, linux = display(make_rig, "pico", inputs=inputs)
    computer = Computer(rig.board, "GP6", "GP7")
    linux.put(LEVEL, 51)
    rig.run(50)
    assert computer.get(BRIGHTNESS) == 20
    computer.set(BRIGHTNESS, 80)
    rig.run(50)
    assert linux.fetch(LEVEL) == 204


@pytest.mark.parametrize("written", [45, "0x2D", "45", 45.0])
def test_another_address(make_rig, written):
    rig, linux = display(make_rig, "pico", {"address": written})
    with pytest.raises(NoAcknowledge):
        linux.put(LEVEL, 1)
    linux.address = 0x2D
    assert (linux.fetch(LEVEL), reading(rig)["address"]) == (128, "0x2d")


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        *[
            ({"smbus": {"sda": 4, "scl": 5, "address": each}}, "address")
            for each in (7, 0x78, 44.5, "x", True)
        ],
        ({"smbus": {"sda": 4}}, "scl"),
        ({"smbus": {"sda": 5, "scl": 4}}, "I2C pair"),
        ({"smbus": {"sda": 4, "scl": 5}, "ddc": {"sda": 4, "scl": 5}}, "both need I2C0"),
        ({"smbus": {"sda": 4, "scl": 5}, "ambient": {"sda": 8, "scl": 9}}, "both need I2C0"),
    ],
)
def test_bad_options(inputs, words):
    with pytest.raises(UserError, match=words):
        dry_run.plan({"chip": "anx6934", "inputs": inputs})


@pytest.mark.parametrize("runtime", ["micropython", "circuitpython"])
def test_old_releases_and_circuitpython_are_refused(runtime):
    with (
        bare_shim("pico", runtime) as shim,
        pytest.raises(ValueError, match=r"smbus needs.*I2CTarget.*1\.26"),
    ):
        shim.globals["Backlight"]("anx6934", inputs={"smbus": {"sda": 4, "scl": 5}})


@pytest.mark.emulated
def test_i2c_tools(on):
    tools = {name: shutil.which(name) or f"/usr/sbin/{name}" for name in ("i2cdetect", "i2cset", "i2cget")}
    need_mock_bus(*tools.values())

    def trial(rig, linux):
        def run(name, *words):
            return linux.run_program(tools[name], "-y", *words)

        for probe in [], ["-r"]:
            rows = run("i2cdetect", *probe, "7").splitlines()[1:]
            found = [cell for row in rows for cell in row.split()[1:] if cell != "--"]
            assert found == ["2c", "50"]  # The mock bus has an EDID of its own.
        assert_shows(rig, 50)
        for level in 200, 0, 1:
            assert "readback matched" in run("i2cset", "-r", "7", "0x2c", "0", str(level))
            assert_shows(rig, percent(level), settle_ms=SETTLE_MS)
            assert run("i2cget", "7", "0x2c", "0") == f"{level:#04x}\n"
            assert run("i2cget", "7", "0x2c", "2") == ("0x08\n" if level else "0x00\n")

    on("emulated-pico", trial)
