"""VCD files, read back by sigrok-cli with no import options."""

import re
import shutil
import subprocess
from itertools import pairwise

import pytest
from pytest import approx

from backlightctl.waveforms.vcd import BusEvent, smbus_lines, write_vcd

MS = 1_000_000
needs_sigrok = pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed")


def decode(path, decoder, annotations):
    command = ["sigrok-cli", "-i", path, "-P", decoder, "-A", annotations]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert done.stderr == ""
    return [line.split(": ", 1)[1] for line in done.stdout.splitlines()]


def transfers(gap_ns, hz):
    """Write Byte, Read Byte and an unanswered address, with the events `gap_ns` apart."""
    log = [
        *[("start", 0x62), ("write", 0x02), ("write", 0xAA), ("stop",)],
        *[("start", 0x62), ("write", 0x06), ("start", 0x63), ("read", 0x60), ("stop",)],
        *[("start", 0x64, False), ("stop",)],
    ]
    return [BusEvent(n * gap_ns, *event, clock_hz=None if n else hz) for n, event in enumerate(log)]


@needs_sigrok
@pytest.mark.parametrize(
    ("hz", "duties"),
    [
        (25_000, [0.0126, 0.2502, 0.5, 0.9998]),
        (3125, [0.001575]),
        (1000, [0.1, 0.333336, 0.9]),
        (200, [0.02]),
    ],
)
def test_sigrok_reads_the_duties(tmp_path, pulses, hz, duties):
    start = 7_000_000_123
    pwm = [(0, None), *pulses(hz, lambda n: duties[n % len(duties)], 40, start_ns=start)]
    current = [(t, 19.85 * (level or 0)) for t, level in pwm]
    pins = {"EN": [(start, 1)], "PWM (GP2)": pwm}
    write_vcd(tmp_path / "t.vcd", pins, {"LED mA": current, "V": current}, start - MS, start + 41 * MS)
    read = [
        float(text[:-1]) / 100 for text in decode(tmp_path / "t.vcd", "pwm:data=PWM_GP2", "pwm=duty-cycle")
    ]
    assert read == approx([duties[n % len(duties)] for n in range(hz // 25 - 1)], abs=0.0003)


@needs_sigrok
@pytest.mark.parametrize(("gap_ns", "hz"), [(0, 100e3), (90_000, 100e3), (300_000, 97_656), (50_000, 10e3)])
def test_sigrok_reads_the_bytes(tmp_path, gap_ns, hz):
    sda, scl = smbus_lines(transfers(gap_ns, hz))
    write_vcd(tmp_path / "t.vcd", {"sda": sda, "scl": scl}, {"led": [(0, 1.5)]}, 0, sda[-1][0] + MS)
    kinds = "start:repeat-start:stop:ack:nack:address-read:address-write:data-read:data-write"
    read = decode(tmp_path / "t.vcd", "i2c:scl=scl:sda=sda", f"i2c={kinds}")
    assert ", ".join(text for text in read if text not in ("Read", "Write")) == (
        "Start, Address write: 31, ACK, Data write: 02, ACK, Data write: AA, ACK, Stop, "
        "Start, Address write: 31, ACK, Data write: 06, ACK, "
        "Start repeat, Address read: 31, ACK, Data read: 60, NACK, Stop, "
        "Start, Address write: 32, NACK, Stop"
    )


def test_the_bus_keeps_smbus_timing():
    sda, scl = smbus_lines(transfers(0, 100e3))
    assert min(b[0] - a[0] for a, b in pairwise(scl)) >= 4700
    assert min(abs(a[0] - b[0]) for a in sda[1:] for b in scl[1:]) >= 300
    assert sda[-1][1] == scl[-1][1] == 1


def test_a_byte_needs_a_start():
    with pytest.raises(ValueError, match="no start"):
        smbus_lines([BusEvent(0, "write", 1)])


def test_floating_pins_and_currents_are_in_the_file(tmp_path):
    pins, currents = {"en": [(2 * MS, 1), (3 * MS, None)]}, {"led": [(0, 0), (2 * MS, 19.5)]}
    assert write_vcd(tmp_path / "t.vcd", pins, currents, 0, 5000 * MS) == 1000
    header, body = (tmp_path / "t.vcd").read_text().split("$enddefinitions $end")
    assert re.search(r"\$timescale 1 us .*wire 1 ! en .*real 64 \" led", header, re.DOTALL)
    assert " ".join(body.split()) == '#0 $dumpvars z! r0 " $end #2000 1! r19.5 " #3000 z! #5000000'


def test_clashing_names_write_nothing(tmp_path):
    with pytest.raises(ValueError, match="distinct"):
        write_vcd(tmp_path / "t.vcd", {"a b": []}, {"a_b": []}, 0, MS)
    assert not (tmp_path / "t.vcd").exists()
