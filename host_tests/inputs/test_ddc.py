"""The input `ddc`, from a computer's side of the wires to the LED current."""

import contextlib

import pytest

from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.i2c_target.host import LineHeld, NoAcknowledge
from support.ddc import (
    ADDRESS,
    BRIGHTNESS,
    NOTHING_TO_SAY,
    POWER,
    VERSION,
    monitor,
    payload,
    request,
    set_request,
    value,
)
from support.ddc_reference import CAPABILITIES
from support.firmware import assert_shows, bare_shim
from support.rig import MS

BOARDS = ["pico", "pico2", "pyboard", "blackpill", "nucleo"]
FAMILIES = ["pico", "blackpill"]
GET = request(0x01, BRIGHTNESS)


@pytest.fixture(params=FAMILIES)
def wired(request, make_rig):
    return monitor(make_rig, request.param)


def reading(rig):
    return rig.get("bl.status()['inputs']['ddc']")


@pytest.mark.parametrize("target", BOARDS)
def test_each_feature(make_rig, target):
    rig, computer = monitor(make_rig, target)
    assert computer.capabilities() == CAPABILITIES
    assert [computer.get(code) for code in (BRIGHTNESS, POWER, VERSION)] == [50, 1, 0x0202]
    assert payload(computer.ask(request(0x01, 0x12), 11))[:3] == b"\x02\x01\x12"

    for asked, percent in (100, 100), (0, 0.01), (40, 40):
        computer.set(BRIGHTNESS, asked)
        assert_shows(rig, percent, settle_ms=170)
        assert computer.get(BRIGHTNESS) == asked

    for mode in 2, 3, 4, 5:
        computer.set(POWER, mode)
        assert_shows(rig, 0, settle_ms=200)
        assert (computer.get(POWER), computer.get(BRIGHTNESS)) == (mode, 40)
    computer.set(POWER, 1)
    assert_shows(rig, 40, settle_ms=200)
    assert reading(rig) == {"sets": 8, "rejected": 0, "restarts": 0, "fault": None}


def test_other_changes_show_in_the_next_get(wired):
    rig, computer = wired
    for code, level, power in ("bl.set(33.4)", 33, 1), ("bl.fade(80, 5000)", 80, 1), ("bl.off()", 10, 4):
        computer.set(BRIGHTNESS, 10)
        rig.run(1)
        rig.do(code)
        assert value(computer.finish(computer.transfer((ADDRESS, GET), (ADDRESS, 11))), BRIGHTNESS) == level
        assert computer.get(POWER) == power
    rig.do("bl.set(33.4)\nbl.off()")
    computer.set(POWER, 1)
    rig.run(1)
    assert rig.get("bl.brightness") == 33.4


def test_a_set_lights_a_dark_panel_unless_the_host_switched_it_off(wired):
    rig, computer = wired
    computer.set(POWER, 4)
    computer.set(BRIGHTNESS, 70)
    assert_shows(rig, 0, settle_ms=200)
    assert computer.get(BRIGHTNESS) == 70
    computer.set(POWER, 1)
    assert_shows(rig, 70, settle_ms=200)

    computer.set(POWER, 4)
    rig.run(1)
    rig.do("bl.on()\nbl.off()")
    computer.set(BRIGHTNESS, 20)
    assert_shows(rig, 20, settle_ms=200)


@pytest.mark.slow
def test_a_set_that_interrupts_a_call_reads_back(wired):
    rig, computer = wired
    rig.board.access_ns = 20_000
    heard = []

    def script():
        for level in range(20, 50):
            yield from computer.transfer((ADDRESS, set_request(BRIGHTNESS, level)))
            heard.append(value((yield from computer.transfer((ADDRESS, GET), (ADDRESS, 11))), BRIGHTNESS))
            yield 1000 * level

    computer.hz = 10_000
    computer.play(script())
    rig.board.globals["heard"] = heard
    rig.do("while len(heard) < 30:\n    bl.clear()")
    assert heard == list(range(20, 50))
    assert_shows(rig, 49, settle_ms=200)


# What real hosts do


def test_habit_a_set_is_read_back_in_mid_fade(wired):
    rig, computer = wired
    computer.set(BRIGHTNESS, 100)
    assert computer.get(BRIGHTNESS) == 100
    assert 50 < rig.lightness(20) < 75
    for level in range(101):
        computer.set(BRIGHTNESS, level)
        assert value(computer.finish(computer.transfer((ADDRESS, GET), (ADDRESS, 11))), BRIGHTNESS) == level


def test_habit_wrong_checksums_pass_only_on_queries(wired):
    rig, computer = wired
    assert payload(computer.ask(bytes.fromhex("51 83 F3 00 00 21"), 38))[3:].decode() == CAPABILITIES[:32]
    assert value(computer.ask(bytes.fromhex("51 82 01 10 FD"), 11), BRIGHTNESS) == 50
    for frame in "51 84 03 10 00 28 EE", "51 84 03 10 00 28 D1", "51 81 0C DC", "51 82 01 10 00":
        assert computer.ask(bytes.fromhex(frame), 3) == NOTHING_TO_SAY
    assert_shows(rig, 50, settle_ms=200)
    assert reading(rig)["rejected"] == 4


def test_habit_a_reply_is_read_in_parts_or_past_its_end(wired):
    _, computer = wired
    whole = computer.ask(GET, 11)
    for first in range(1, 11):
        assert computer.ask(GET, first) + computer.read(ADDRESS, 11 - first) == whole
    assert computer.ask(GET, 130) == whole + b"\xff" * 119
    assert computer.read(ADDRESS, 3) == NOTHING_TO_SAY


def test_habit_a_probe_keeps_the_reply(wired):
    _, computer = wired
    computer.write(ADDRESS, GET)
    for probe in b"\x00", b"\x51", b"":
        computer.write(ADDRESS, probe)
    assert value(computer.read(ADDRESS, 11), BRIGHTNESS) == 50


def test_habit_requests_come_twice_and_fragments_are_retried(wired):
    rig, computer = wired
    for frame in set_request(BRIGHTNESS, 61), GET:
        for _ in range(2):
            computer.write(ADDRESS, frame)
            rig.run(3)
    assert value(computer.read(ADDRESS, 11), BRIGHTNESS) == 61
    for offset in 32, 32, 0, 64, 7, 92, 93, 0xFFFF:
        body = payload(computer.ask(request(0xF3, *offset.to_bytes(2)), 38))
        assert body == b"\xe3" + offset.to_bytes(2) + CAPABILITIES[offset:][:32].encode()


def test_habit_the_reply_is_read_early_even_in_a_long_call(wired):
    rig, computer = wired
    heard = []

    def script():
        yield from computer.transfer((ADDRESS, set_request(BRIGHTNESS, 22)))
        yield from computer.transfer((ADDRESS, GET))
        yield 10 * MS
        heard.append((yield from computer.transfer((ADDRESS, 11))))

    computer.play(script())
    rig.board.block(100)
    assert value(heard[0], BRIGHTNESS) == 22
    assert computer.longest_hold_ns <= MS
    assert_shows(rig, 22, settle_ms=200)


@pytest.mark.slow
@pytest.mark.parametrize("stall_us", [40, 120, 400])
def test_a_split_read_survives_a_late_interrupt_at_any_moment(make_rig, stall_us):
    """The RP2's driver then reports the first read's end together with the second's start."""
    rig, computer = monitor(make_rig, "pico")
    whole, heard = computer.ask(GET, 11), []

    def script():
        head = yield from computer.transfer((ADDRESS, 2))
        heard.append(head + (yield from computer.transfer((ADDRESS, 9))))

    for phase_us in range(0, 520, 20):
        computer.write(ADDRESS, GET)
        computer.play(script())
        rig.run(phase_us / 1000)
        rig.board.stall(stall_us / 1000)
        rig.run(2)
    assert heard == [whole] * 26


@pytest.mark.slow
@pytest.mark.parametrize("stall_us", [120, 400, 1500])
def test_writes_stay_apart_with_a_late_interrupt_at_any_moment(wired, stall_us):
    """A request that is cut short, a probe, a Set and a Get, with no pause between them."""
    rig, computer = wired
    heard = []

    def script(level):
        for frame in GET[:3], b"\0", set_request(BRIGHTNESS, level):
            yield from computer.transfer((ADDRESS, frame))
        heard.append(value((yield from computer.transfer((ADDRESS, GET), (ADDRESS, 11))), BRIGHTNESS))

    for level in range(1, 51):
        computer.play(script(level))
        rig.run(level * 0.043)
        rig.board.stall(stall_us / 1000)
        rig.run(4)
    assert heard == list(range(1, 51))


@pytest.mark.slow
@pytest.mark.parametrize("stall_us", [60, 400, 1500])
def test_a_host_that_stops_a_read_early_and_writes_at_once(wired, stall_us):
    """On an RP2, a byte that was queued and never read would take the next request with it."""
    rig, computer = wired
    heard = []

    def script(level):
        yield from computer.transfer((ADDRESS, GET))
        for _ in range(2):
            yield from computer.transfer((ADDRESS, 2))
        yield from computer.transfer((ADDRESS, set_request(BRIGHTNESS, level)))
        heard.append(value((yield from computer.transfer((ADDRESS, GET), (ADDRESS, 11))), BRIGHTNESS))

    for level in range(1, 61):
        computer.play(script(level))
        rig.run(0.6 + level * 0.035)
        rig.board.stall(stall_us / 1000)
        rig.run(4)
    assert heard == list(range(1, 61))
    assert_shows(rig, 60, settle_ms=200)


@pytest.mark.parametrize(
    ("target", "hz", "register", "mask", "expected"),
    [
        # IC_SDA_HOLD: the first whole count of cycles over 300 ns
        ("pico", 125_000_000, 0x7C, 0xFFFF, 38),
        ("pico", 48_000_000, 0x7C, 0xFFFF, 15),
        ("pico2", 150_000_000, 0x7C, 0xFFFF, 46),
        # CR2.FREQ: APB1, in MHz
        ("pyboard", 168_000_000, 0x04, 0x3F, 42),
        ("pyboard", 84_000_000, 0x04, 0x3F, 21),
    ],
)
def test_the_block_is_timed_for_the_real_clock(make_rig, target, hz, register, mask, expected):
    rig, computer = monitor(make_rig, target)
    rig.do(f"bl.close()\nimport machine\nmachine.freq({hz})")
    rig.do("from backlight import Backlight\nbl = Backlight.load()")
    assert rig.board.i2c_target(*computer.pins).read(register) & mask == expected
    assert computer.get(POWER) == 4


# Flash


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pico", pytest.param("blackpill", marks=pytest.mark.soak)])
def test_a_minute_of_sets_ends_at_the_last_with_one_write(make_rig, target):
    rig, computer = monitor(make_rig, target)
    computer.hz = 1e6
    for count in range(1200):
        computer.set(BRIGHTNESS, count * 7 % 101)
        rig.board.skip(50)
    assert rig.board.writes == []
    assert_shows(rig, 1199 * 7 % 101, settle_ms=200)
    for _ in range(130):
        rig.board.skip(1000)
    assert len(rig.board.writes) == 1


@pytest.mark.slow
def test_saves_keep_away_from_traffic(wired):
    rig, computer = wired
    computer.set(BRIGHTNESS, 64)
    for _ in range(60):
        rig.board.skip(300)
        assert computer.get(BRIGHTNESS) == 64
    assert rig.board.writes == []
    for _ in range(8):
        rig.board.skip(250)
    assert len(rig.board.writes) == 1


def test_the_host_can_save(wired):
    rig, computer = wired
    for level in 64, 12:
        computer.set(BRIGHTNESS, level)
        computer.write(ADDRESS, request(0x0C))
        for _ in range(10):
            rig.board.skip(250)
    assert len(rig.board.writes) == 2
    rig.do("bl.off()")
    rig.board.boot()
    assert computer.get(BRIGHTNESS) == 12


def test_sets_that_queue_up_in_a_flash_write_are_obeyed(make_rig):
    rig, computer = monitor(make_rig, "pico")

    def script():
        for level in 20, 30:
            yield from computer.transfer((ADDRESS, set_request(BRIGHTNESS, level)))

    computer.play(script())
    rig.board.stall(45)
    assert computer.get(BRIGHTNESS) == 30


# The lines are never left held


@pytest.mark.slow
def test_a_read_that_the_host_gives_up_in_a_flash_write(wired):
    rig, computer = wired
    computer.write(ADDRESS, GET)

    def script():
        with pytest.raises(LineHeld):
            yield from computer.transfer((ADDRESS, 11))

    computer.play(script())
    rig.board.stall(45)
    rig.run(320)
    assert computer.held == []
    assert computer.get(BRIGHTNESS) == 50


def traffic(computer):
    with contextlib.suppress(NoAcknowledge, LineHeld):
        yield from computer.transfer((ADDRESS, GET), (ADDRESS, 11))


@pytest.mark.slow
def test_close_at_any_moment(wired):
    rig, computer = wired
    for phase_us in range(0, 1800, 130):
        computer.play(traffic(computer))
        rig.run(phase_us / 1000)
        rig.do("bl.close()")
        assert computer.held == []
        rig.run(5)
        with pytest.raises(NoAcknowledge):
            computer.get(BRIGHTNESS)
        rig.do("from backlight import Backlight\nbl = Backlight.load()")
        assert computer.get(POWER) == 4


@pytest.mark.slow
def test_a_soft_reset_at_any_moment(wired):
    rig, computer = wired
    rig.do("bl.off()")
    for phase_us in range(0, 1800, 130):
        computer.play(traffic(computer))
        rig.run(phase_us / 1000)
        rig.board.soft_reset()
        assert computer.held == []
        rig.board.start("import main")
        assert computer.get(POWER) == 4


@pytest.mark.slow
def test_a_soft_reset_after_which_nothing_opens_the_input(wired):
    rig, computer = wired
    rig.do("bl.off()")
    rig.board.files["boot.py"] = b"import backlight_safe"
    for phase_us in range(0, 1800, 130):
        computer.play(traffic(computer))
        rig.run(phase_us / 1000)
        rig.board.soft_reset()
        rig.run(5)
        assert computer.held == []
        rig.do("from backlight import Backlight\nbl = Backlight.load()")


def test_pins_that_were_low_outputs_are_free_after_a_soft_reset(make_rig):
    rig, computer = monitor(make_rig, "pico")
    rig.do("bl.close()\nfrom machine import Pin\nPin(4, Pin.OUT, value=0)\nPin(5, Pin.OUT, value=0)")
    assert computer.held == ["GP4", "GP5"]
    rig.do("from backlight import Backlight\nbl = Backlight.load()")
    rig.board.soft_reset()
    assert computer.held == []


@pytest.mark.slow
@pytest.mark.parametrize("method", ["receive", "end", "send"])
@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_an_exception_in_the_handler(wired, method, error):
    rig, computer = wired
    rig.do("pass")
    display = rig.board.globals["bl"].inputs.members["ddc"]._display

    def fail(*_):
        delattr(display, method)
        raise error

    setattr(display, method, fail)
    computer.finish(traffic(computer))
    assert computer.held == []
    rig.run(110)
    assert error.__name__ in reading(rig)["fault"]
    assert computer.get(BRIGHTNESS) == 50
    assert reading(rig) == {"sets": 0, "rejected": reading(rig)["rejected"], "restarts": 1, "fault": None}


# Bad input


def test_bad_frames_leave_the_light(wired):
    rig, computer = wired
    good = set_request(BRIGHTNESS, 90)
    bad = [good[:5], good + b"\0", request(0xAA), request(*range(60)), set_request(0x12, 1)]
    bad += [
        set_request(BRIGHTNESS, 101),
        set_request(BRIGHTNESS, 0x0128),
        set_request(POWER, 0),
        set_request(POWER, 6),
    ]
    for frame in bad:
        assert computer.ask(frame, 3) == NOTHING_TO_SAY
        assert computer.get(BRIGHTNESS) == 50
    assert_shows(rig, 50)
    assert reading(rig)["rejected"] == len(bad)


def test_full_brightness_is_max_output(make_rig):
    rig, computer = monitor(make_rig, "pico", max_output=0.5)
    computer.set(BRIGHTNESS, 100)
    rig.run(200)
    assert rig.lightness() == pytest.approx(76.07, abs=0.1)


def test_the_model_is_shown(make_rig):
    _, computer = monitor(make_rig, "pico", ddc={"model": "My iMac 27, 2011"})
    assert "model(My iMac 27, 2011)cmds" in computer.capabilities()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *[
            ({"sda": 4, "scl": 5, "model": model}, "model")
            for model in ("a(b", "b)", "", " ", "x" * 33, "caf\xe9", "a\n", "My VCP", "cmds", 7)
        ],
        ({"sda": 4}, "scl"),
        ({"sda": 5, "scl": 4}, "I2C pair"),
        ({"sda": 2, "scl": 3}, "both need"),
        ({"sda": 4, "scl": 5, "address": 0x37}, "address"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(UserError, match=words):
        dry_run.plan({"chip": "anx6934", "inputs": {"ddc": options}})


@pytest.mark.parametrize("sda", [4, 8])
def test_the_block_cannot_be_a_controller_too(sda):
    with pytest.raises(UserError, match="both need I2C0"):
        dry_run.plan({"chip": "apw8739", "current_ma": 120, "inputs": {"ddc": {"sda": sda, "scl": sda + 1}}})


@pytest.mark.parametrize(
    ("board", "runtime", "sda", "scl"),
    [
        ("pico", "micropython", 4, 5),
        ("blackpill", "micropython", "B7", "B6"),
        ("pico", "circuitpython", 4, 5),
    ],
)
def test_old_releases_and_circuitpython_are_refused(board, runtime, sda, scl):
    with bare_shim(board, runtime) as shim, pytest.raises(ValueError, match=r"I2CTarget.*1\.26"):
        shim.globals["Backlight"]("anx6934", inputs={"ddc": {"sda": sda, "scl": scl}})
