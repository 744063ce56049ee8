"""A computer on a board's DDC lines: frames built from their definition, and real programs on a mock bus."""

import functools
import json
import operator
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from backlightctl.sim.i2c_target.host import Host, NoAcknowledge

ADDRESS = 0x37
BRIGHTNESS, POWER, VERSION = 0x10, 0xD6, 0xDF
NOTHING_TO_SAY = bytes.fromhex("6E 80 BE")

MOCK = ["/usr/bin/python3", str(Path(__file__).with_name("mock_i2c.py"))]


def xor(start, data):
    return functools.reduce(operator.xor, data, start)


def request(*payload):
    body = bytes([0x51, 0x80 + len(payload), *payload])
    return body + bytes([xor(0x6E, body)])


def set_request(code, value):
    return request(0x03, code, value >> 8, value & 0xFF)


def payload(reply):
    """What a reply holds, once its frame is checked. It may have been read past its end."""
    length = reply[1] - 0x80
    assert reply[0] == 0x6E and 0 <= length <= len(reply) - 3, reply.hex(" ")
    assert xor(0x50, reply[: length + 3]) == 0, reply.hex(" ")
    return reply[2 : 2 + length]


def value(reply, code):
    """The present value in the reply to a Get."""
    body = payload(reply)
    assert body[:3] == bytes([0x02, 0, code]), reply.hex(" ")
    return int.from_bytes(body[6:8])


class Computer(Host):
    """`Computer(rig.board, "GP4", "GP5").set(BRIGHTNESS, 40)`. Pins go by the processor's names."""

    def ask(self, frame, count):
        self.write(ADDRESS, frame)
        self.board.run(10)
        return self.read(ADDRESS, count)

    def set(self, code, to):
        self.write(ADDRESS, set_request(code, to))

    def get(self, code):
        return value(self.ask(request(0x01, code), 11), code)

    def capabilities(self):
        text = b""
        while True:
            offset = len(text).to_bytes(2)
            body = payload(self.ask(request(0xF3, *offset), 38))
            assert body[:3] == b"\xe3" + offset
            if not body[3:]:
                return text.decode()
            text += body[3:]

    def run_program(self, *command):
        """Run a real program whose only I2C bus, number 7, leads here. Returns what it printed."""
        with (
            tempfile.TemporaryDirectory() as home,  # ddcutil keeps what it learns there.
            subprocess.Popen(
                ["umockdev-wrapper", *MOCK, *command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env={"PATH": os.environ["PATH"], "HOME": home},
            ) as mock,
        ):
            for line in mock.stdout:
                said = json.loads(line)
                if "status" in said:
                    assert said["status"] == 0, said["text"]
                    return said["text"]
                print(json.dumps(self._carry(said["transfer"])), file=mock.stdin, flush=True)
        raise AssertionError("the mock bus ended without running the program")

    def _carry(self, transfer):
        """The board is given the least time that any host allows: 10 ms after a write, none after a read."""
        messages = [(address, what if isinstance(what, int) else bytes(what)) for address, what in transfer]
        try:
            data = self.finish(self.transfer(*messages))
        except NoAcknowledge:
            return None
        self.board.run(0 if data else 10)
        return list(data)


def need_mock_bus(*programs):
    """Skip unless the mock bus can be set up, and these programs are installed."""
    for program in ("umockdev-wrapper", MOCK[0], *programs):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed: .ci/run lists the packages")
    bindings = "import gi; gi.require_version('UMockdev', '1.0')"
    if subprocess.run([MOCK[0], "-c", bindings], capture_output=True).returncode:
        pytest.skip("python3-gi or gir1.2-umockdev-1.0 is not installed")
    if any(Path("/dev").glob("i2c-*")):
        pytest.skip("this computer has real I2C buses, which the programs must not reach")


def monitor(make_rig, target, ddc=None, **options):
    """A board that has started with an ANX6934 and `ddc`, and the computer that it is plugged into."""
    sda, scl = ("GP4", "GP5") if "pico" in target else ("B9", "B8") if target == "nucleo" else ("B7", "B6")
    inputs = {"ddc": {"sda": sda, "scl": scl} | (ddc or {})}
    config = {"chip": "anx6934", "riset_ohm": 61_450, "pwm_hz": 1000, "inputs": inputs} | options
    rig = make_rig(target, config)
    return rig, Computer(rig.board, sda, scl)
