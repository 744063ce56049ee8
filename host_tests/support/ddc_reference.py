"""What a display should make of any traffic, worked out a whole frame at a time. Shared with the fuzzer."""

from types import SimpleNamespace

from .ddc import BRIGHTNESS, NOTHING_TO_SAY, POWER, VERSION, payload, request, set_request, value, xor
from .firmware import bare_shim

CAPABILITIES = "(prot(monitor)type(lcd)model(Backlight)cmds(01 02 03 0C F3)vcp(10 D6(01 04) DF)mccs_ver(2.2))"


def display_class():
    with bare_shim() as shim:
        return shim.globals["load"]("inputs.ddc_protocol").Display


class Wire:
    """The protocol with no bus, in front of a backlight that stands at 75 % and never moves."""

    def __init__(self, kind):
        self.display = kind(SimpleNamespace(brightness=75, last_lit=75, changes=0), "Backlight")

    def write(self, data):
        self.display.begin()
        for byte in data:
            self.display.receive(byte)
        self.display.end()

    def read(self, count):
        """As the processors do, it fetches one byte too many."""
        self.display.begin_read(True)
        return bytes(self.display.send() for _ in range(count + 1))[:count]


class Reference:
    def __init__(self):
        self.values = {BRIGHTNESS: 75, POWER: 1, VERSION: 0x0202}
        self.sets = self.saves = 0
        self.reply = NOTHING_TO_SAY

    def write(self, data):
        if len(data) > 1:
            body = self._answer(data)
            head = bytes([0x6E, 0x80 + len(body), *body])
            self.reply = head + bytes([xor(0x50, head)])

    def read(self, count):
        data, self.reply = (self.reply + b"\xff" * count)[:count], self.reply[count:] or NOTHING_TO_SAY
        return data

    def _answer(self, frame):
        if frame[0] != 0x51 or frame[1] != 0x80 + len(frame) - 3:
            return b""
        right = frame[-1] == xor(0x6E, frame[:-1])
        usual = right or frame[-1] in (xor(0, frame[:-1]), xor(0x6E, frame[1:-1]))
        match list(frame[2:-1]):
            case [0x01, code] if usual:
                most = {BRIGHTNESS: 100, POWER: 5, VERSION: 0xFFFF}.get(code, 0)
                return bytes(
                    [0x02, not most, code, 0, *most.to_bytes(2), *self.values.get(code, 0).to_bytes(2)]
                )
            case [0xF3, high, low] if usual:
                return bytes([0xE3, high, low]) + CAPABILITIES.encode()[high * 256 + low :][:32]
            case [0x03, code, 0, to] if right and to in {BRIGHTNESS: range(101), POWER: range(1, 6)}.get(
                code, ()
            ):
                self.values[code] = to
                self.sets += 1
            case [0x0C] if right:
                self.saves += 1
        return b""


def check_traffic(kind, traffic):
    """Each item is the bytes of a write, or the length of a read."""
    wire, reference = Wire(kind), Reference()
    display = wire.display
    for item in traffic:
        if isinstance(item, int):
            assert wire.read(item) == reference.read(item)
        else:
            wire.write(item)
            reference.write(item)
        assert (display.asked, display.saves) == (reference.sets, reference.saves)
        if display.asked:
            assert 0 < display.percent <= 100
            assert (round(display.percent), display.power) == (
                reference.values[BRIGHTNESS],
                reference.values[POWER],
            )

    wire.write(set_request(BRIGHTNESS, 33))
    assert (display.asked, display.percent) == (reference.sets + 1, 33)
    wire.write(request(0x01, BRIGHTNESS))
    assert value(wire.read(11), BRIGHTNESS) == 33
    wire.write(request(0xF3, 0, 0))
    assert payload(wire.read(38))[3:] == CAPABILITIES.encode()[:32]
