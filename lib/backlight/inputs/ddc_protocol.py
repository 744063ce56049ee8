"""DDC/CI from the display's side: bytes in, bytes out. It knows no bus, and moves no light.

A hard interrupt calls every method but the constructor, so they allocate nothing.
"""

from micropython import const

from backlight.dimming.curve import LOWEST

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.api import Backlight

_HOST = const(0x51)  # The first byte of a request.
_DISPLAY = const(0x6E)  # The first byte of a reply, and where a request's checksum starts.
_REPLY_SUM = const(0x50)
_LENGTH = const(0x80)
_LONGEST_REQUEST = const(7)
_MOST_COUNTED = const(0x200)  # More than any length byte can say.
_FRAGMENT = const(32)
_COUNTS = const(0xFFFFF)  # Counts wrap while they are still small integers.

_GET = const(0x01)
_GET_REPLY = const(0x02)
_SET = const(0x03)
_SAVE = const(0x0C)
_CAPABILITIES = const(0xF3)
_CAPABILITIES_REPLY = const(0xE3)

_BRIGHTNESS = const(0x10)
_POWER = const(0xD6)
_VERSION = const(0xDF)
_MCCS_2_2 = const(0x0202)

_ON = const(1)
_OFF = const(4)
_LAST_POWER_MODE = const(5)


class Display:
    """What the host has asked for is in `percent` and `power`. While `asked` equals `done`, it is obeyed.

    Only the interrupt writes `asked` and only its user writes `done`, so neither needs a lock.
    """

    FRAMED = True

    def __init__(self, backlight: Backlight, model: str) -> None:
        # Every name is stored here first, since a new one needs memory.
        self.percent: float = 0
        self.power = 0
        """1 is on. 2 to 5 is off at the host's wish, and 0 is off for any other reason."""
        self.asked = self.done = self.saves = self.rejected = 0
        self.has_light = False
        """Whether the last request was the host's."""
        self._count = self._sum = self._offset = self._last = 0
        self._backlight = backlight
        self._text = (
            f"(prot(monitor)type(lcd)model({model})cmds(01 02 03 0C F3)vcp(10 D6(01 04) DF)mccs_ver(2.2))"
        ).encode()
        self._request = bytearray(_LONGEST_REQUEST)
        self._reply = bytearray(10)
        self._answer(0, 0)

    def begin(self) -> None:
        """A write begins, so the one before is over for certain."""
        self.end()
        self._forget(self._count > 1)

    def receive(self, byte: int) -> None:
        """The next byte of a write."""
        count = self._count
        if count < _LONGEST_REQUEST:
            self._request[count] = byte
        if count == 1:  # One byte alone is a probe, which leaves the reply waiting.
            self._answer(0, 0)
        if count < _MOST_COUNTED:
            self._count = count + 1
        self._sum ^= byte

    def end(self) -> None:
        """A write has ended. A late interrupt may say so during the next, so part of a request is kept."""
        length = self._count - 3
        if length >= self._request[1] ^ _LENGTH:
            self._forget(not self._obey(length, self._sum))

    def _forget(self, rejected: bool) -> None:
        self._count = self._sum = 0
        self.rejected = self.rejected + rejected & _COUNTS

    def _obey(self, length: int, total: int) -> bool:
        request = self._request
        kind, code = request[2], request[3]
        if request[0] != _HOST or request[1] != _LENGTH + length:
            return False
        # Some hosts leave one address or the other out of a query's checksum.
        if total in (_DISPLAY, 0, _DISPLAY ^ _HOST):
            if kind == _GET and length == 2:
                self._get(code)
                return True
            if kind == _CAPABILITIES and length == 3:
                self._reply[2] = _CAPABILITIES_REPLY
                self._offset = code << 8 | request[4]
                self._put(3, self._offset)
                self._answer(3, min(max(len(self._text) - self._offset, 0), _FRAGMENT))
                return True
        if total != _DISPLAY:
            return False
        if kind == _SAVE and length == 1:
            self.saves = self.saves + 1 & _COUNTS
            return True
        return kind == _SET and length == 4 and self._set(code, request[4] << 8 | request[5])

    def _look(self) -> None:
        """Take the backlight's state, unless a newer wish is still on its way there."""
        if self.asked == self.done:
            backlight = self._backlight
            self.percent = backlight.brightness or backlight.last_lit
            if backlight.brightness:
                self.power = _ON
            elif self.power == _ON or not self.has_light:
                self.power = 0

    def _set(self, code: int, value: int) -> bool:
        self._look()
        if code == _BRIGHTNESS and value <= 100:
            self.percent = value or LOWEST
            self.power = self.power or _ON
        elif code == _POWER and _ON <= value <= _LAST_POWER_MODE:
            self.power = value
        else:
            return False
        self.asked = self.asked + 1 & _COUNTS
        return True

    def _get(self, code: int) -> None:
        self._look()
        most = now = 0
        if code == _BRIGHTNESS:
            most, now = 100, round(self.percent)
        elif code == _POWER:
            most, now = _LAST_POWER_MODE, self.power or _OFF
        elif code == _VERSION:
            most, now = 0xFFFF, _MCCS_2_2
        self._put(2, _GET_REPLY << 8 | (not most))
        self._put(4, code << 8)
        self._put(6, most)
        self._put(8, now)
        self._answer(8, 0)

    def _put(self, index: int, word: int) -> None:
        self._reply[index] = word >> 8
        self._reply[index + 1] = word & 0xFF

    def _answer(self, fixed: int, characters: int) -> None:
        """Begin a reply: so many bytes that are in `_reply`, then so many of the capabilities."""
        self._put(0, _DISPLAY << 8 | _LENGTH + fixed + characters)
        self._text_at = 2 + fixed
        self._sum_at = 2 + fixed + characters
        self._cursor = 0
        self._reply_sum = _REPLY_SUM

    def send(self) -> int:
        """The next byte of the reply. Past its end that is 0xFF, which leaves SDA free."""
        cursor = self._cursor
        if cursor < self._text_at:
            byte = self._reply[cursor]
        elif cursor < self._sum_at:
            byte = self._text[self._offset + cursor - self._text_at]
        else:
            byte = self._reply_sum if cursor == self._sum_at else 0xFF
        self._cursor = cursor + 1 & _COUNTS
        self._reply_sum ^= byte
        self._last = byte
        return byte

    def begin_read(self, unsent: bool) -> None:
        """It goes on from where the last one stopped, unless that had the whole reply."""
        if unsent and self._cursor:
            self._cursor -= 1
            self._reply_sum ^= self._last
        if self._cursor > self._sum_at:
            self._answer(0, 0)
