"""The emulated Black Pill, checked with small scripts on the official interpreter."""

from itertools import pairwise

import pytest

from backlightctl.sim.board import BoardError
from support.emulators.blackpill import EmulatedBlackPill, EmulationError

pytestmark = pytest.mark.emulated

IMPORTS = "import machine, os, pyb, stm, time; from machine import Pin; from stm import mem32"
MS = 1_000_000


def start(files=None):
    board = EmulatedBlackPill(files or {})
    board.boot()
    return board


@pytest.fixture
def board():
    board = start()
    board.exec(IMPORTS)
    return board


def record(board, *pins):
    """A list that fills with (time, pin, level) as the pins change."""
    edges = []
    for pin in pins:
        board.watch(pin, lambda t, level, pin=pin: edges.append((t, pin, level)))
    edges.clear()
    return edges


def pulses(edges, pin):
    """(high time, period) of each whole cycle, to the nearest 10 ns."""
    own = [(t, level) for t, name, level in edges if name == pin]
    triples = zip(own, own[1:], own[2:], strict=False)
    return [(round(b[0] - a[0], -1), round(c[0] - a[0], -1)) for a, b, c in triples if a[1] == 1]


def test_files_survive_a_power_cut_and_scripts_run_as_on_the_board():
    board = start({"lib/pkg/a_long_name.py": b"X = 7", "boot.py": b"print('B!')", "main.py": b"print('M!')"})
    assert board.receive().startswith(b"B!\r\nM!\r\nMicroPython v1.26.1")
    assert board.exec("from pkg.a_long_name import X; print(X)") == "7\n"
    board.exec("with open('lib/saved.json', 'wb') as f: f.write(bytes(range(256)) * 20)")
    board.soft_reset()
    assert board.receive().split() == [b"B!"]
    board.boot()
    assert board.read_file("lib/saved.json") == bytes(range(256)) * 20
    assert board.exec("print(sum(open('/flash/lib/saved.json', 'rb').read()))") == f"{255 * 128 * 20}\n"
    with pytest.raises(FileNotFoundError):
        board.read_file("absent")


def test_the_interpreter_reads_files_of_awkward_sizes_and_names():
    sizes = (0, 1, 511, 512, 1024, 4096, 9000)
    names = ("a{}.py", "lib/pkg/__init__{}.py", "lib/pkg/long_module_name_{}.mpy", "B{}.TXT")
    files = {name.format(size): b"\2" * size for size in sizes for name in names}
    board = start(files)
    sums = board.exec(f"for name in {list(files)}: print(sum(open(name, 'rb').read()))")
    assert [int(line) for line in sums.split()] == [2 * len(data) for data in files.values()]
    assert all(board.read_file(name) == data for name, data in files.items())
    assert "a512.py" in board.exec("import os; print(*os.listdir())").split()


def test_boot_waits_for_a_console_and_ctrl_c_stops_it():
    board = start({"main.py": b"import time\ntime.sleep_ms(300)\nprint(input().upper())\nwhile True: pass"})
    assert board.now_ns > 300 * MS
    board.send(b"quiet\r")
    board.run(5)
    assert board.receive().endswith(b"QUIET\r\n")
    board.send(b"\x03")
    board.run(5)
    assert b"KeyboardInterrupt" in board.receive()
    with pytest.raises(BoardError, match="ZeroDivisionError"):
        board.exec("#" * 3000 + "\n1 / 0")


def test_dupterm_carries_both_directions(board):
    script = """
import io
class Terminal(io.IOBase):
    heard, keys = b'', list(b'hi\\r')
    def write(self, data): self.heard += data; return len(data)
    def readinto(self, buffer):
        if self.keys: buffer[0] = self.keys.pop(0); return 1
    def ioctl(self, request, flags): return flags & 1 if request == 3 and self.keys else 0
terminal = Terminal(); os.dupterm(terminal); line = input(); os.dupterm(None); print(line, terminal.heard)
"""
    assert board.exec(script).endswith("hi b'hi\\r\\n'\n")


def test_backup_registers_and_reset_cause(board):
    def state():
        board.exec(IMPORTS)
        return board.exec(
            "names = {getattr(machine, n): n for n in ('PWRON_RESET', 'HARD_RESET', 'SOFT_RESET')}\n"
            "print(names[machine.reset_cause()], mem32[stm.RTC + stm.RTC_BKP5R])"
        ).split()

    board.exec("mem32[stm.RTC + stm.RTC_BKP5R] = 77")
    assert state() == ["PWRON_RESET", "77"]
    board.soft_reset()
    assert state() == ["SOFT_RESET", "77"]
    with pytest.raises(BoardError, match="Reset"):
        board.exec("machine.reset()")
    assert state() == ["HARD_RESET", "77"]
    board.boot()
    assert state() == ["PWRON_RESET", "0"]


@pytest.mark.parametrize(
    ("timer", "mhz", "pins"), [(1, 96, "A8 A11"), (2, 48, "A15 A1"), (3, 48, "B4 B5"), (4, 48, "B6 B7")]
)
def test_two_pwm_channels_and_a_gpio_in_time_order(board, timer, mhz, pins):
    first, second = pins.split()
    board.exec(f"""
t = pyb.Timer({timer}, prescaler={mhz // 4 - 1}, period=399)  # counts of 250 ns
t.channel(1, t.PWM, pin=Pin('{first}'), pulse_width=1)
t.channel({4 if timer == 1 else 2}, t.PWM_INVERTED, pin=Pin('{second}'), pulse_width=100)
p = Pin('B12', Pin.OUT); time.sleep_ms(1)""")
    edges = record(board, first, second, "B12")
    assert board.exec("for _ in range(200): p(not p())\nprint(t.source_freq())") == f"{mhz}000000\n"
    assert set(pulses(edges, first)) == {(250, 100_000)}
    assert set(pulses(edges, second)) == {(75_000, 100_000)}
    assert sum(pin == "B12" for _, pin, _ in edges) == 200
    assert all(a[0] <= b[0] for a, b in pairwise(edges))


def test_buffered_registers_wait_for_an_update(board):
    board.exec("""
t = pyb.Timer(1, prescaler=95, period=999); t.channel(1, t.PWM, pin=Pin('A8'), pulse_width=100)
CR1, SR, EGR, CNT, PSC, ARR, CCR = (stm.TIM1 + n for n in (0, 0x10, 0x14, 0x24, 0x28, 0x2C, 0x34))
def wait_for_update():
    mem32[SR] = ~1
    while not mem32[SR] & 1: pass
wait_for_update()""")
    edges = record(board, "A8")
    flag, count = board.exec("""
mem32[CR1] |= 2; mem32[SR] = 0; mem32[PSC] = 191; mem32[ARR] = 1499; mem32[CCR] = 20
time.sleep_ms(4); print(mem32[SR] & 1)
mem32[CR1] &= ~2; wait_for_update(); print(mem32[CNT]); time.sleep_ms(7)""").split()
    assert flag == "0" and int(count) < 20
    seen = pulses(edges, "A8")
    assert list(dict.fromkeys(seen)) == [(100_000, MS), (40_000, 3 * MS)]
    assert seen.count((100_000, MS)) >= 3

    board.exec("while not 200 < mem32[CNT] < 300: pass\nmem32[CCR] = 5; mem32[EGR] = 1; time.sleep_ms(5)")
    cut_short, following = pulses(edges, "A8")[-2:]
    assert 400_000 < cut_short[1] < 650_000 and following == (10_000, 3 * MS)


def test_pin_modes_pulls_and_inputs(board):
    edges = record(board, "A1")
    board.exec("""
p = Pin('A1', Pin.ALT, Pin.PULL_UP, alt=1); p.init(Pin.ALT, Pin.PULL_DOWN, alt=1)
t = pyb.Timer(2, prescaler=0, period=999); t.channel(2, t.PWM, pulse_width=1000); time.sleep_ms(2)
p.init(Pin.OUT, value=0); p.init(Pin.ALT, alt=1)""")
    board.soft_reset()
    assert [level for _, _, level in edges] == [1, 0, 1, 0, 1, None]

    board.exec(IMPORTS + "; q = Pin('B5', Pin.IN, Pin.PULL_UP)")
    when = board.now_ns + 3 * MS
    board.call_at(when, lambda: board.drive("B5", 0))
    board.exec("while q(): pass\nPin('A1', Pin.OUT)")
    assert 0 < edges[-1][0] - when < 100_000


TICKER = """
import array, micropython
state = array.array('i', [0, 0]); soft = []
@micropython.asm_thumb
def bump(r0):
    ldr(r1, [r0, 0])
    add(r1, 1)
    str(r1, [r0, 0])
    ldr(r2, [r0, 4])
    label(SPIN)
    sub(r2, 1)
    bge(SPIN)
@micropython.viper
def tick(timer):
    bump(state)
hard = pyb.Timer(11, prescaler=95, period=999, callback=tick)
"""


def test_hard_callbacks_go_on_through_a_long_call_and_soft_ones_wait(board):
    board.exec(TICKER + "machine.Timer(period=2, callback=lambda t: soft.append(time.ticks_ms()))")
    board.run(20)
    began, before = board.now_ns, int(board.exec("print(state[0])"))
    board.block(100)
    elapsed_ms, after = (board.now_ns - began) / MS, int(board.exec("print(state[0])"))
    assert after - before == pytest.approx(elapsed_ms, abs=1.5)
    gaps = [b - a for a, b in pairwise(map(int, board.exec("print(*soft)").split()))]
    assert gaps[:8] == [2] * 8 and max(gaps) == pytest.approx(100, rel=0.1)


def test_interrupt_cost_counts_each_instruction(board):
    def cost(spins):
        board.exec(f"state[1] = {spins}; time.sleep_ms(3); time.sleep_us(500)")
        calls, instructions = board.interrupt_cost("TIM11")
        board.run(10)
        after = board.interrupt_cost("TIM11")
        assert after.calls - calls == 10
        return (after.instructions - instructions) / 10

    board.exec(TICKER)
    assert cost(500) - cost(0) == 2 * 500


def test_interrupts_leave_results_and_the_clock_sound_and_runs_repeat():
    script = """
def work(): return sum(i * 0.37 / (i + 1) for i in range(500)), hash(str(7 ** 900))
calm = work(); pyb.Timer(11, prescaler=0, period=4998, callback=lambda t: None)
times = [time.ticks_us() for _ in range(400)]
print(work() == calm, times == sorted(times), times[-1])"""
    boards = start(), start()
    first, second = ((b.exec(IMPORTS + script), b.now_ns, b.instructions) for b in boards)
    assert first == second and first[0].startswith("True True")


def test_new_machine_code_replaces_old_at_the_same_address(board):
    for value, restart in enumerate([board.soft_reset, board.soft_reset, board.boot, board.boot]):
        restart()
        assert board.exec(f"@micropython.asm_thumb\ndef f():\n mov(r0, {value})\nprint(f())") == f"{value}\n"


class Target:
    """Answers at 0x2C, refuses the byte 0xEE and counts up from 1 when read."""

    def __init__(self):
        self.log, self.times, self.clock_hz = [], [], None

    def bus_start(self, t_ns, address, read, clock_hz):
        self.log.append("R" if read else "W")
        self.clock_hz, self.next = clock_hz, 0
        return address == 0x2C

    def bus_write(self, t_ns, byte):
        self.log.append(byte)
        self.times.append(t_ns)
        return byte != 0xEE

    def bus_read(self, t_ns):
        self.next += 1
        self.log.append("?")
        return self.next

    def bus_stop(self, t_ns):
        self.log.append("P")


@pytest.mark.parametrize(("bus", "sda", "scl"), [(1, "B7", "B6"), (2, "B9", "B10")])
def test_i2c(board, bus, sda, scl):
    target = Target()
    board.attach_i2c(sda, scl, target)
    board.exec(f"i2c = machine.I2C({bus}, freq=80_000)")
    assert board.exec("print(i2c.writeto(0x2C, b'\\1\\2'), i2c.writeto(0x2C, b'\\3\\xee\\4'))") == "2 1\n"
    assert target.log == ["W", 1, 2, "P", "W", 3, 0xEE, "P"]
    assert target.clock_hz == 80_000
    assert target.times[1] - target.times[0] == pytest.approx(9e9 / 80_000, rel=0.02)
    for length in (1, 2, 3, 5):
        target.log.clear()
        reply = board.exec(f"b = bytearray({length}); i2c.readfrom_mem_into(0x2C, 9, b); print(list(b))")
        assert reply == f"{list(range(1, length + 1))}\n"
        assert target.log == ["W", 9, "R", *"?" * length, "P"]
    with pytest.raises(BoardError, match="ENODEV"):
        board.exec("i2c.writeto(0x2D, b'x')")
    board.drive(sda, 0)
    with pytest.raises(BoardError, match="ETIMEDOUT"):
        board.exec("i2c.writeto(0x2C, b'x')")
    board.drive(sda, None)
    assert board.exec(f"print(machine.I2C({bus}, freq=70_000).writeto(0x2C, b'x'))") == "1\n"
    assert target.clock_hz == pytest.approx(24e6 / (2 * 172))  # CCR rounds up


def test_what_has_no_model_is_refused(board):
    with pytest.raises(ValueError, match="PA8"):
        board.watch("PA8", print)
    with pytest.raises(ValueError, match="no I2C block"):
        board.attach_i2c("B7", "B10", Target())
    with pytest.raises(EmulationError, match="counting down"):
        board.exec("pyb.Timer(3, freq=100, mode=pyb.Timer.CENTER)")
