"""The DMA block.

| rp2040py | Silicon |
|---|---|
| A request is a level, so a paced transfer runs at full speed | A PWM wrap is a pulse: one transfer each |
| Unpaced transfers take no time, so a ring of them never ends | One transfer per cycle |
| CHAN_ABORT reads all ones, and the SDK waits on it for ever | It reads 0 once the channels have stopped |
| An abort keeps the transfer count | It clears it |
| A block reset leaves a channel busy, with its addresses | It clears them |
"""

from typing import Any

from rp2040py.peripherals import dma

from .core import CYCLE_NS

_UNPACED = int(dma.TREQ.PERMANENT)
_PULSED = range(dma.DREQChannel.DREQ_PWM_WRAP0, dma.DREQChannel.DREQ_PWM_WRAP7 + 1)
_ACTIVE = dma.EN | dma.BUSY


class Channel(dma.RPDMAChannel):
    def schedule_transfer(self) -> None:
        if self._treq_value == _UNPACED:
            self.transfer_alarm.schedule(CYCLE_NS)
        elif self._treq_value not in _PULSED:
            super().schedule_transfer()

    def pulse(self) -> None:
        if self._ctrl & _ACTIVE == _ACTIVE and self._trans_count:
            self.transfer()

    def abort(self) -> None:
        super().abort()
        self._trans_count = 0

    def reset(self) -> None:
        self.abort()
        self._read_addr = self._write_addr = self._trans_count_reload = 0
        super().reset()


class Dma(dma.RPDMA):
    def __init__(self, mcu: Any) -> None:
        super().__init__(mcu, "DMA")
        self._channels = [Channel(self, mcu.memory, index) for index in range(len(self.channels))]
        self.channels = list(self._channels)
        self._paced_by: dict[int, list[Channel]] = {}

    def pulse(self, request: int) -> None:
        """One request. A channel that is idle or paused does not save it up."""
        channels = self._paced_by.get(request)
        if channels is None:
            channels = self._paced_by[request] = [c for c in self._channels if c.treq == request]
        if len(channels) > 1:  # one that another's last transfer starts must wait for the next request
            channels = [channel for channel in channels if channel.active]
        for channel in channels:
            channel.pulse()

    def reset(self) -> None:
        super().reset()
        self._paced_by.clear()

    def read_uint32(self, offset: int) -> int:
        return 0 if offset == dma.CHAN_ABORT else super().read_uint32(offset & 0xFFF)

    def write_uint32(self, offset: int, value: int) -> None:
        super().write_uint32(offset, value)
        if offset & 0x3F in dma.CTRL_REGS:
            self._paced_by.clear()
