"""Runs one program with a mock /dev/i2c-7, which has a monitor's EDID at 0x50.

    umockdev-wrapper /usr/bin/python3 mock_i2c.py PROGRAM [ARGUMENT...]

It needs the system's Python, for its GObject bindings. Each transfer to another address is a line of JSON on
the standard output, which is answered on the standard input. The last line has the program's result.
"""

import errno
import json
import os
import struct
import subprocess
import sys
from pathlib import Path

NODE = "/dev/i2c-7"
I2C_SLAVE, I2C_FUNCS, I2C_SLAVE_FORCE, I2C_RDWR, I2C_SMBUS = 0x703, 0x705, 0x706, 0x707, 0x720
I2C_FUNC_I2C = I2C_M_RD = 1
# The SMBus transfers that the kernel makes out of plain ones: quick, byte, byte data and word data.
I2C_FUNC_SMBUS = 0x7F0000
QUICK, BYTE, BYTE_DATA, WORD_DATA = range(4)
SMBUS_CALL = struct.Struct("BBIP")
MESSAGE = struct.Struct("HHHP")
POINTER_AT = MESSAGE.size - struct.calcsize("P")

DEVICES = """P: /devices/pci0000:00/0000:00:02.0/i2c-7/i2c-dev/i2c-7
N: i2c-7
E: SUBSYSTEM=i2c-dev
E: DEVNAME=/dev/i2c-7
E: MAJOR=89
E: MINOR=7
A: dev=89:7
A: name=Mock DDC
L: device=../../../i2c-7

P: /devices/pci0000:00/0000:00:02.0/i2c-7
E: SUBSYSTEM=i2c
A: name=Mock DDC

P: /devices/pci0000:00/0000:00:02.0
E: SUBSYSTEM=pci
A: class=0x030000
"""


def edid():
    data = bytearray(128)
    data[:8] = b"\x00\xff\xff\xff\xff\xff\xff\x00"
    data[8:10] = (ord("M") - 64 << 10 | ord("C") - 64 << 5 | ord("K") - 64).to_bytes(2, "big")
    data[16:21] = 1, 30, 1, 3, 0x80
    for start, tag, text in (72, 0xFC, b"Mock panel"), (90, 0xFF, b"0001"):
        data[start : start + 18] = bytes([0, 0, 0, tag, 0]) + (text + b"\n").ljust(13)
    data[127] = -sum(data) & 0xFF
    return bytes(data)


class Bus:
    address = 0
    _edid_at = 0

    def transfer(self, messages):
        """Each message is an address, and bytes to write or a count to read. None is no acknowledge."""
        if any(address != 0x50 for address, _ in messages):
            plain = [[address, what if isinstance(what, int) else list(what)] for address, what in messages]
            print(json.dumps({"transfer": plain}), flush=True)
            answer = json.loads(sys.stdin.readline())
            return None if answer is None else bytes(answer)
        data = b""
        for _, what in messages:
            if isinstance(what, int):
                data += bytes(edid()[(self._edid_at + index) % 128] for index in range(what))
                self._edid_at += what
            elif what:
                self._edid_at = what[0]
        return data

    def on_ioctl(self, _, client):
        request, argument = client.get_request(), client.get_arg()
        if request in (I2C_SLAVE, I2C_SLAVE_FORCE):
            self.address = struct.unpack("L", argument.retrieve())[0]
            client.complete(0, 0)
        elif request == I2C_FUNCS:
            argument.resolve(0, struct.calcsize("L")).update(
                0, struct.pack("L", I2C_FUNC_I2C | I2C_FUNC_SMBUS)
            )
            client.complete(0, 0)
        elif request == I2C_RDWR:
            self._combined(client, argument.resolve(0, struct.calcsize("PI")))
        elif request == I2C_SMBUS:
            self._smbus(client, argument.resolve(0, SMBUS_CALL.size))
        else:
            client.complete(-1, errno.ENOTTY)
        return True

    def _smbus(self, client, call):
        reading, command, kind, _ = SMBUS_CALL.unpack(call.retrieve())
        if kind > WORD_DATA:
            client.complete(-1, errno.EOPNOTSUPP)
            return
        size = (0, reading, 1, 2)[kind]
        buffer = call.resolve(SMBUS_CALL.size - struct.calcsize("P"), size) if size else None
        head = b"" if kind == QUICK or (kind == BYTE and reading) else bytes([command])
        if reading:
            messages = [(self.address, head)] * bool(head) + [(self.address, size)]
        else:
            messages = [(self.address, head + (buffer.retrieve() if size else b""))]
        data = self.transfer(messages)
        if data:
            buffer.update(0, data)
        client.complete(*((-1, errno.ENXIO) if data is None else (0, 0)))

    def _combined(self, client, header):
        count = struct.unpack("PI", header.retrieve())[1]
        table = header.resolve(0, count * MESSAGE.size)
        messages, buffers = [], []
        for index, (address, flags, size, _) in enumerate(MESSAGE.iter_unpack(table.retrieve())):
            buffer = table.resolve(index * MESSAGE.size + POINTER_AT, size) if size else None
            if flags & I2C_M_RD:
                buffers.append((buffer, size))
            messages.append((address, size if flags & I2C_M_RD else buffer.retrieve() if size else b""))
        data = self.transfer(messages)
        if data is None:
            client.complete(-1, errno.ENXIO)
            return
        for buffer, size in buffers:
            buffer.update(0, data[:size])
            data = data[size:]
        client.complete(count, 0)

    def on_read(self, _, client):
        buffer = client.get_arg()
        data = self.transfer([(self.address, len(buffer.retrieve()))])
        if data is not None:
            buffer.update(0, data)
        client.complete(*((-1, errno.ENXIO) if data is None else (len(data), 0)))
        return True

    def on_write(self, _, client):
        data = client.get_arg().retrieve()
        refused = self.transfer([(self.address, data)]) is None
        client.complete(*((-1, errno.ENXIO) if refused else (len(data), 0)))
        return True


def main(command):
    if "libumockdev-preload" not in Path("/proc/self/maps").read_text():
        sys.exit("refused: not under umockdev-wrapper, so the program could reach a real monitor")
    # The mock hides /sys, but a node in /dev that it does not replace stays within reach.
    if any(Path("/dev").glob("i2c-*")):
        sys.exit("refused: this computer has real I2C buses")

    import gi

    gi.require_version("UMockdev", "1.0")
    from gi.repository import UMockdev

    testbed = UMockdev.Testbed.new()
    testbed.add_from_string(DEVICES)
    root = Path(testbed.get_root_dir())
    if os.listdir("/sys/class/i2c-dev") != ["i2c-7"] or not (root / "dev/i2c-7").exists():
        sys.exit("refused: the mock bus is not in place")
    (root / "sys/module/i2c_dev").mkdir(parents=True)
    (root / "sys/module/i2c_dev/initstate").write_text("live\n")

    bus, handler = Bus(), UMockdev.IoctlBase()
    handler.connect("handle-ioctl", bus.on_ioctl)
    handler.connect("handle-read", bus.on_read)
    handler.connect("handle-write", bus.on_write)
    testbed.attach_ioctl(NODE, handler)

    environment = os.environ | {"UMOCKDEV_DIR": str(root)}
    done = subprocess.run(
        command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300
    )
    print(json.dumps({"status": done.returncode, "text": done.stdout + done.stderr}), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
