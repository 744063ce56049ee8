"""The saved level: its format, power cuts, and how seldom it is written."""

import itertools
import random

import pytest

from backlightctl.sim.shim import PowerCut
from support.firmware import NVM_START, SAVING_PORTS, assert_shows, idle, record, reset, say
from support.rig import CHIPS, MS

AX7701 = CHIPS["ax7701"]
KEYS = {"pico": 3, "pico-cp": 3, "blackpill": 28, "pyboard": 28, "nucleo": 9}  # EN: GP3, PB12 or PA9

# Every later release must read these: EN on GP3, the 7th save, 12.3456 %. Never change them.
VERSION_1 = bytes.fromhex("424c01030700000040e2010000006e24")
VERSION_1_FILE = "level3b.sav"
ON_FAT = "LEVEL28B.SAV"  # As the host's FAT reader spells it.


def plant(rig, data, turn="b"):
    """Put a record where this port looks for one, and power up."""
    if rig.runtime == "circuitpython":
        nvm = rig.board.port.nvm.data
        start = next(at for at in range(NVM_START, 4096, 16) if nvm[at : at + 16] == b"\xff" * 16)
        nvm[start : start + len(data)] = data
    else:
        rig.board.files[f"level{KEYS[rig.name]}{turn}.sav"] = data
    rig.board.boot()


def stored(rig):
    if rig.runtime == "circuitpython":
        return bytes(rig.board.port.nvm.data).strip(b"\xff")
    return b"".join(data for name, data in sorted(rig.board.files.items()) if name.endswith(".sav"))


def save(rig, percent):
    rig.board.eval(f"bl.set({percent}), bl.save()")


def cut_save(rig, percent, n_bytes):
    rig.board.cut_power_after(n_bytes)
    with pytest.raises(PowerCut):
        save(rig, percent)
    rig.board.boot()
    return rig.board.eval("bl.brightness")


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_version_1_is_read(make_rig, target):
    rig = make_rig(target, AX7701, {VERSION_1_FILE: VERSION_1})
    plant(rig, VERSION_1)
    assert say(rig, "get") == "ok 12.3456"


@pytest.mark.parametrize("target", [*SAVING_PORTS, "pyboard", "nucleo"])
def test_save_writes_the_documented_record_at_once_and_only_for_a_change(make_rig, target):
    rig = make_rig(target, AX7701)
    for percent in 40, 40, 0.5, 0.5:
        save(rig, percent)
    first, second = record(KEYS[target], 1, 40), record(KEYS[target], 2, 0.5)
    assert stored(rig) == (first + second if target == "pico-cp" else second + first)
    assert len(rig.board.writes) == 2


@pytest.mark.parametrize("target", SAVING_PORTS)
@pytest.mark.parametrize("earlier", [[], [10], [10, 20], [10, 20, 30]])
def test_a_power_cut_at_every_byte(make_rig, target, earlier):
    rig = make_rig(target, AX7701)
    for percent in earlier:
        save(rig, percent)
    old = earlier[-1] if earlier else 50
    # Each cut falls on what the one before left behind.
    assert [cut_save(rig, 77, n_bytes) for n_bytes in range(17)] == [old] * 16 + [77]
    save(rig, 5)
    rig.board.boot()
    assert_shows(rig, 5)


@pytest.mark.parametrize("target", SAVING_PORTS)
def test_any_flipped_bit_gives_the_level_before_and_saving_goes_on(make_rig, target):
    rig = make_rig(target, AX7701)
    plant(rig, record(KEYS[target], 2, 20), "a")
    files = dict(rig.board.files)
    for bit in range(0, 128, 3):
        damaged = int.from_bytes(record(KEYS[target], 3, 90), "little") ^ 1 << bit
        rig.board.files.update(files)
        plant(rig, damaged.to_bytes(16, "little"))
        assert rig.board.eval("bl.brightness") == 20
    save(rig, 60)
    rig.board.boot()
    assert say(rig, "get") == "ok 60"


@pytest.mark.parametrize("target", SAVING_PORTS)
@pytest.mark.parametrize("percent", [0, 100.0001, 400_000])
def test_a_level_out_of_range_is_ignored(make_rig, target, percent):
    rig = make_rig(target, AX7701)
    plant(rig, record(KEYS[target], 1, percent))
    assert say(rig, "get") == "ok 50"


@pytest.mark.parametrize("target", SAVING_PORTS)
@pytest.mark.parametrize("version", [3, 255])
def test_a_newer_record_is_left_alone(make_rig, target, version):
    rig = make_rig(target, AX7701)
    plant(rig, record(KEYS[target], 1, 90, version) + b"more to come")
    assert (say(rig, "get"), say(rig, "set 20")) == ("ok 50", "ok 20")
    idle(rig, 130, 10)
    assert "newer firmware" in say(rig, "save")
    assert rig.board.writes == []


def test_nvm_is_erased_once_in_127_saves_and_keeps_everyones_data(make_rig):
    rig = make_rig("pico-cp", AX7701)
    nvm = rig.board.port.nvm
    nvm.data[:5] = b"yours"
    plant(rig, record(9, 4, 66))
    for count in range(127):
        save(rig, 1 + count % 90)
    assert nvm.erases == 0
    save(rig, 99)
    assert nvm.erases == 1
    assert nvm.data[:5] == b"yours"
    assert nvm.data[NVM_START:] == (record(9, 4, 66) + record(3, 128, 99)).ljust(2048, b"\xff")


@pytest.mark.parametrize("n_bytes", [0, 1000, *range(NVM_START, NVM_START + 17, 4), 4095])
def test_a_cut_in_the_nvm_erase_gives_the_new_level_or_the_default(make_rig, n_bytes):
    rig = make_rig("pico-cp", AX7701)
    plant(rig, b"".join(record(3, sequence + 1, 10) for sequence in range(128)))
    assert cut_save(rig, 77, n_bytes) == (77 if n_bytes >= NVM_START + 16 else 50)


def test_a_board_without_nvm_says_so(make_rig):
    rig = make_rig("blackpill-cp", AX7701)
    say(rig, "set 20")
    idle(rig, 70, 10)
    assert "has no nvm" in say(rig, "save")
    assert_shows(rig, 20)


@pytest.mark.parametrize("target", SAVING_PORTS)
@pytest.mark.parametrize("console", [False, True])
def test_it_saves_by_itself_once_settled_then_once_a_minute(make_rig, target, console):
    rig = make_rig(target, AX7701 | {"console": console})
    writes = rig.board.writes
    for line, waits_s in ("set 30", (4, 3)), ("set 20", (55, 8)), ("fade 80 100s", (102, 6)):
        before = len(writes)
        say(rig, line)
        for seconds, expected in zip(waits_s, (before, before + 1), strict=True):
            idle(rig, seconds)
            assert len(writes) == expected, line
    for line in "set 10", "set 80", "off":
        say(rig, line)
    idle(rig, 300, 10)
    assert len(writes) == 3
    rig.board.boot()
    assert say(rig, "get") == "ok 80"


@pytest.mark.parametrize("target", SAVING_PORTS)
@pytest.mark.parametrize("restore", ["off", 30])
def test_only_restore_last_saves_by_itself(make_rig, target, restore):
    rig = make_rig(target, AX7701 | {"restore": restore})
    say(rig, "set 20")
    idle(rig, 200, 10)
    assert rig.board.writes == []


@pytest.mark.parametrize("target", ["pico", "blackpill"])
@pytest.mark.parametrize("ticks_ms", [0, 2**30 - 100_000])
def test_soft_resets_neither_hasten_a_save_nor_starve_it(make_rig, target, ticks_ms):
    rig = make_rig(target, AX7701, ticks_ms=ticks_ms)
    seconds = []
    for second in range(300):
        if second % 10 == 0:
            reset(rig)
            rig.do(f"bl.set({1 + second // 10})")
        idle(rig, 1)
        seconds += [second] * (len(rig.board.writes) - len(seconds))
    assert len(seconds) == 5
    assert all(60 <= later - earlier <= 70 for earlier, later in itertools.pairwise(seconds))


@pytest.mark.parametrize("target", ["pico", "blackpill"])
def test_no_callback_saves_while_a_program_writes_its_own_files(make_rig, target):
    rig = make_rig(target, AX7701)
    rig.do("""import time
bl.set(20)
for _ in range(20):
    with open("log.txt", "w") as file:
        file.write("busy")
        time.sleep_ms(400)""")
    assert {write.path for write in rig.board.writes} == {"log.txt"}
    rig.run(5)
    assert stored(rig) == record(KEYS[target], 1, 20)
    assert not any(write.in_callback for write in rig.board.writes)


def test_a_level_set_by_a_callback_during_a_save_is_saved_later(make_rig):
    rig = make_rig("pico", AX7701)
    rig.board.flash_write_ms = 50
    rig.do("""from machine import Timer
bl.set(20)
timer = Timer(-1, mode=Timer.ONE_SHOT, period=10, callback=lambda _: bl.set(70))
bl.save()""")
    idle(rig, 70)
    rig.board.boot()
    assert say(rig, "get") == "ok 70"


def test_another_terminal_keeps_its_slot_and_poll_saves(make_rig):
    rig = make_rig("pico", AX7701)
    rig.do("""import io, os
class Remote(io.IOBase):
    readinto = lambda self, buffer: None
    write = lambda self, data: len(data)
remote = Remote()
os.dupterm(remote)
bl.set(20)""")
    idle(rig, 70)
    assert rig.board.writes == [] and rig.get("os.dupterm(remote) is remote")
    rig.do("bl.poll()")
    assert stored(rig) == record(3, 1, 20)


@pytest.mark.slow
@pytest.mark.parametrize("target", SAVING_PORTS)
@pytest.mark.parametrize("chip", CHIPS)
def test_a_slider_does_not_wear_out_the_flash(make_rig, target, chip):
    """20 lines a second for ten minutes. It rests for 8 s in every 10, and for the last two minutes."""
    rig = make_rig(target)
    rig.add(CHIPS[chip]).record = False
    board, chance = rig.board, random.Random(1)
    board.access_ns = 5000
    backlight = board.globals["bl"]
    backlight.restore()
    start_ns, skipped_ms, written_ms = board.now_ns, 0, []
    for count in range(12_000):
        if count % 200 < 40 and count < 9600:
            line = f"set {chance.randint(1, 100)}"
        assert backlight.command(line)[:2] == "ok"
        backlight.poll()
        board.skip(50)
        skipped_ms += 50
        now_ms = skipped_ms + (board.now_ns - start_ns) / MS
        written_ms += [now_ms] * (len(board.writes) - len(written_ms))
    assert 6 <= len(written_ms) <= 10
    assert min(later - earlier for earlier, later in itertools.pairwise(written_ms)) >= 60_000
    assert not any(write.in_callback for write in board.writes)
    backlight.save()
    assert len(board.writes) == len(written_ms)


@pytest.mark.slow
@pytest.mark.emulated
def test_the_emulated_black_pill_saves_at_an_idle_prompt(make_rig):
    rig = make_rig("emulated-blackpill", AX7701)
    rig.board.send(b"bl.set(12.3456)\r")
    rig.run(4000)
    with pytest.raises(FileNotFoundError):
        rig.board.read_file(ON_FAT)
    rig.board.receive()
    rig.run(3000)
    assert rig.board.receive() == b""
    assert rig.board.read_file(ON_FAT) == record(28, 1, 12.3456)
    rig.board.boot()
    assert say(rig, "get") == "ok 12.3456"
