"""How deep the firmware's calls go, on the official interpreters."""

import re
import struct

_RAM, _RAM_BYTES = 0x2000_0000, 264 * 1024
PYTHON_STACK_BYTES = {"9.2.8": 1536, "10.0.0": 2048}


class PythonStack:
    """CircuitPython's stack of Python frames, on an emulated Pico that is running a program.

    The interpreter keeps three words in a row: the stack's start, its end and its top. A new frame is filled
    in by a C function, so reading the top at each C call misses none.
    """

    def __init__(self, board):
        self._size = PYTHON_STACK_BYTES[board.release]
        words = struct.unpack(f"<{_RAM_BYTES // 4}I", board.read_memory(_RAM, _RAM_BYTES))
        ((place, self._end),) = [
            (index, end)
            for index, (start, end, top) in enumerate(zip(words, words[1:], words[2:], strict=False))
            if _RAM < start < top <= end == start + self._size
        ]
        self._left, self._what = {}, "waiting"
        self._tops = tops = set()
        top = memoryview(board._chip.rp2040.sram).cast("B").cast("I")
        board._chip.cpu.trace_calls(lambda *_: tops.add(top[place + 2]))

    def begin(self, what):
        if self._tops:
            left = self._end - max(self._tops)
            self._left[self._what] = min(left, self._left.get(self._what, left))
        self._tops.clear()
        self._what = what

    def bytes_left(self):
        """The fewest that were free after each `begin`."""
        self.begin(self._what)
        return self._left


_PAINT = """
import machine, micropython
def paint():
    for address in range({bottom}, {top} - {in_use}, 4):
        machine.mem32[address] = 0x25A5A5A5
def used():
    address = {bottom}
    while machine.mem32[address] == 0x25A5A5A5:
        address += 4
    return {top} - address
"""


class CStack:
    """MicroPython's C stack, which callbacks and interrupts share with the program. It is at the prompt."""

    def __init__(self, rig):
        self._rig = rig
        report = rig.do("import micropython\nmicropython.mem_info()")
        in_use, self.limit = map(int, re.search(r"stack: (\d+) out of (\d+)", report).groups())
        vectors = 0x1000_0100 if rig.name == "pico" else 0x0800_0000
        top = rig.get(f"__import__('machine').mem32[{vectors}]")
        rig.do(_PAINT.format(top=top, bottom=top - self.limit, in_use=in_use + 512))

    def paint(self):
        self._rig.do("paint()")

    def most_used(self):
        """The bytes that have been written since `paint`, counted from the top."""
        return self._rig.get("used()")
