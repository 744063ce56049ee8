"""The emulated Pico as a `Board`: its serial line, files, resets, clock and pads."""

from itertools import pairwise

import pytest

from backlightctl.sim.board import BoardError
from backlightctl.sim.emulators.pico import EmulatedPico

pytestmark = pytest.mark.emulated

INTERPOLATOR_WORDS = [0xD0000080 + 0x40 * unit + 4 * word for unit in (0, 1) for word in range(5)]


def booted(files=None, runtime="micropython"):
    board = EmulatedPico(files or {}, runtime)
    board.boot()
    return board


@pytest.fixture
def board():
    return booted()


def record(board, pin):
    edges = []
    board.watch(pin, lambda t_ns, level: edges.append((t_ns, level)))
    return edges


def test_exec_keeps_state_takes_long_code_and_reports_errors(board):
    assert board.receive().endswith(b"\r\n>>> ")
    assert board.exec(f"text = '{'x' * 3000}'") == ""
    start = board.now_ns
    assert board.exec("print(len(text)); print('é')") == "3000\né\n"
    assert board.now_ns - start < 5e6
    with pytest.raises(BoardError) as caught:
        board.exec("raise ValueError('first: line\\nsecond')")
    assert (caught.value.kind, caught.value.message) == ("ValueError", "first: line\nsecond")
    with pytest.raises(TimeoutError):
        board.exec("import time; time.sleep(60)", timeout_ms=50)
    assert board.exec("") == ""
    board.receive()
    board.send(b"len(text)\r")
    board.run(10)
    assert board.receive() == b"len(text)\r\n3000\r\n>>> "


def test_bad_input_is_refused(board):
    for call in (
        lambda: EmulatedPico({}, "basic"),
        lambda: EmulatedPico({}, "micropython", "9.2.8"),
        lambda: board.watch("GP30", print),
        lambda: board.drive("GP1", 2),
        lambda: board.attach_i2c("GP4", "GP7", None),
        lambda: board.run(-1),
        lambda: board.run(float("nan")),
        lambda: board.exec("\x04"),
    ):
        with pytest.raises(ValueError):
            call()
    with pytest.raises(FileNotFoundError):
        board.read_file("absent.txt")
    board.call_at(board.now_ns, lambda: board.run(1))
    with pytest.raises(RuntimeError, match="cannot make time pass"):
        board.run(1)
    assert board.exec("print(1)") == "1\n"


def test_boot_outlasts_a_sleep_and_ends_at_a_wait_for_input():
    main = b"import time\ntime.sleep_ms(700)\nprint('ready')\nwhile True: print(input().upper())"
    board = booted({"main.py": main})
    assert board.receive() == b"ready\r\n"
    board.send(b"abc\r")
    board.run(5)
    assert board.receive() == b"abc\r\nABC\r\n"
    with pytest.raises(TimeoutError):
        board.boot(timeout_ms=100)


def test_what_each_reset_keeps():
    board = booted({"boot.py": b"ran = 'boot'", "main.py": b"ran += ' main'", "lib/a/b.py": b"c = 7"})
    show = f"from machine import mem32; print(ran, [mem32[a] for a in {INTERPOLATOR_WORDS}])"
    pin = record(board, "GP3")
    board.exec(
        "import a.b, machine\n"
        "with open('note.txt', 'w') as f: f.write(str(a.b.c))\n"
        "machine.Pin(3, machine.Pin.OUT, value=1)\n"
        f"for n, a in enumerate({INTERPOLATOR_WORDS}): machine.mem32[a] = -n"
    )
    board.soft_reset()
    assert board.exec(show) == f"boot {[-n for n in range(10)]}\n"
    assert [level for _, level in pin] == [0, 1]

    cut, calls = board.now_ns, []
    board.call_at(cut + 1_000_001, lambda: calls.append(board.now_ns))
    board.boot()
    assert board.exec(show) == f"boot main {[0] * 10}\n"
    assert (pin[2:], calls) == ([(cut, 0)], [cut + 1_000_001])
    assert board.read_file("note.txt") == b"7"

    with pytest.raises(BoardError, match="Reset"):
        board.exec("import machine; machine.reset()")
    assert board.exec("import machine; print(machine.reset_cause() == machine.WDT_RESET)") == "True\n"


def test_two_boards_give_the_same_edges_however_time_is_sliced():
    runs = []
    for slices in (1, 16):
        board = booted()
        edges = record(board, "GP2")
        board.exec(
            "from machine import *\np = Pin(2, Pin.OUT)\nt = Timer(freq=1000, callback=lambda t: p.toggle())"
        )
        for _ in range(slices):
            board.run(20.5 / slices)
        runs.append(edges)
    assert runs[0] == runs[1]
    assert runs[0][-1][0] - runs[0][-11][0] == pytest.approx(10e6, abs=2000)


def test_instructions_take_the_cycles_of_a_cortex_m0_plus_at_125_mhz(board):
    # From the processor's manual. A taken branch is 2, BL 3, a load or store of RAM 2 and PUSH or POP 1 + N.
    bodies = {
        "nop()": 1,
        "mul(r3, r3)": 1,
        "ldr(r3, [r2, 0]); strh(r3, [r2, 0])": 4,
        "ldr(r3, [r1, 4])": 1,  # SIO is on the single-cycle port
        "push({r4, r5}); pop({r4, r5})": 6,
        "bl(LEAF)": 3 + 2,
    }
    edges = record(board, "GP0")
    board.exec("import machine; machine.Pin(0, machine.Pin.OUT, value=0)")
    for body, cycles in bodies.items():
        steps = (
            "b(GO); label(LEAF); bx(lr); label(GO); mov(r4, 1); str(r4, [r1, 0x14]); label(TOP); "
            f"{body}; sub(r0, 1); bne(TOP); str(r4, [r1, 0x18])"
        )
        lines = "".join(f"    {step}\n" for step in steps.split("; "))
        board.exec(f"@micropython.asm_thumb\ndef f(r0, r1, r2):\n{lines}f(1000, 0xD0000000, bytearray(4))")
        assert edges[-1][0] - edges[-2][0] == 1000 * (cycles + 3) * 8, body


def test_busy_cycles_count_work_and_not_sleep(board):
    board.exec("import time")
    busy = board.busy_cycles
    slept = int(board.exec("t = time.ticks_us(); time.sleep(1); print(time.ticks_us() - t)"))
    assert slept == pytest.approx(1e6, abs=1500)
    assert board.busy_cycles - busy < 0.01 * 125e6

    board.send(b"while True: 1000 // 7\r\r")
    board.run(5)
    start, busy = board.now_ns, board.busy_cycles
    board.run(5)
    assert (board.busy_cycles - busy) * 8 == board.now_ns - start


@pytest.mark.parametrize("hold_up", ["stall", "block"])
def test_a_hold_up_stops_soft_timers_and_not_pwm(board, hold_up):
    ticks, pwm = record(board, "GP2"), record(board, "GP4")
    board.exec(
        "from machine import *\np = Pin(2, Pin.OUT)\nPWM(Pin(4), freq=2000, duty_u16=32768)\n"
        "t = Timer(freq=1000, callback=lambda t: p.toggle())"
    )
    board.run(3)
    getattr(board, hold_up)(20)
    board.run(3)
    # The gap also holds up to one tick, and for `block` the time to compile a line.
    assert 20e6 <= max(b[0] - a[0] for a, b in pairwise(ticks[1:])) < 23e6
    assert max(b[0] - a[0] for a, b in pairwise(pwm[2:])) == 250_000


def test_an_interrupt_wakes_a_masked_core_and_waits_for_the_mask(board):
    board.call_at(board.now_ns + 30_000_000, lambda: board.drive("GP6", 1))
    order = board.exec(
        "from machine import *\nseen = bytearray(1)\ndef rose(p): seen[0] += 1\n"
        "@micropython.asm_thumb\ndef sleep(): wfi()\n"
        "p = Pin(6, Pin.IN, Pin.PULL_DOWN); p.irq(rose, Pin.IRQ_RISING, hard=True)\n"
        "s = disable_irq(); sleep(); sleep(); a = p(), seen[0]; enable_irq(s); print(a, seen[0])",
        timeout_ms=100,
    )
    assert order == "(1, 0) 1\n"


def test_a_pad_reads_back_whatever_drives_it(board):
    edges = record(board, "GP7")
    board.exec("from machine import Pin, mem32")
    steps = [  # set-up, level held from outside, what `watch` reports, what the pad reads
        ("Pin(7, Pin.OUT, value=1)", None, 1, 1),
        ("Pin(7, Pin.OUT, value=0)", 1, 0, 0),
        ("Pin(7, Pin.IN, Pin.PULL_UP)", None, 1, 1),
        ("Pin(7, Pin.IN, Pin.PULL_UP)", 0, 1, 0),
        ("Pin(7, Pin.OPEN_DRAIN, value=1)", 1, None, 1),
        ("Pin(7, Pin.IN, Pin.PULL_DOWN)", None, 0, 0),
    ]
    for setup, held, reported, read in steps:
        board.drive("GP7", held)
        assert int(board.exec(f"{setup}; print(mem32[0xD0000004] >> 7 & 1)")) == read, setup
        assert edges[-1][1] == reported, setup
    assert board.read_memory(0x4001C004 + 4 * 8, 4) == b"\x56\0\0\0"


def test_circuitpython_serves_a_console_and_then_the_repl():
    code = (
        b"import board, pwmio, sys, supervisor, time\nfrom a_long_package_name import duty\n"
        b"time.sleep(0.2)\nout = pwmio.PWMOut(board.GP2, frequency=20000, duty_cycle=duty)\n"
        b"while True:\n    if supervisor.runtime.serial_bytes_available: print(sys.stdin.read(1) * 3)\n"
    )
    board = booted({"code.py": code, "lib/a_long_package_name/__init__.py": b"duty = 16384"}, "circuitpython")
    edges = record(board, "GP2")
    board.receive()
    board.send(b"z")
    board.run(3)
    assert board.receive() == b"zzz\r\n"
    assert sorted(b[0] - a[0] for a, b in pairwise(edges[-3:])) == pytest.approx([12_500, 37_500], abs=8)

    assert board.exec("import sys; x = 1; print(sys.implementation.name)") == "circuitpython\n"
    assert edges[-1][1] is None
    board.soft_reset()
    with pytest.raises(BoardError, match="NameError"):
        board.exec("x")
    assert b"CircuitPython 10.0.0" in board.read_file("boot_out.txt")
