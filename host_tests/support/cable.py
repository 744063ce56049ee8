"""A cable from `backlightctl` straight to a board in this process. The host's clock is then the board's."""

from types import SimpleNamespace


class Killed(BaseException):
    """The host program has died. Nothing that it writes afterwards reaches the board."""


class Cable:
    """Stands for the pyserial port of any device. What a dead program left unread, the next one reads."""

    def __init__(self, monkeypatch, board):
        self.board = board
        self.sent = b""
        self.bytes_to_live = None
        self._unread = b""
        clock = SimpleNamespace(monotonic=lambda: board.now_ns / 1e9, sleep=lambda s: board.run(1000 * s))
        for module in "wire", "connection", "remote", "first_light", "trial":
            monkeypatch.setattr(f"backlightctl.device.{module}.time", clock)
        monkeypatch.setattr("backlightctl.device.ports.open_port", lambda *_: self)
        monkeypatch.setenv("BACKLIGHTCTL_DEVICE", "cable")

    def write(self, data):
        part = data[: self.bytes_to_live]
        self.board.send(part)
        self.sent += part
        if self.bytes_to_live is not None:
            self.bytes_to_live -= len(part)
            if part != data:
                raise Killed

    @property
    def in_waiting(self):
        self._unread += self.board.receive()
        return len(self._unread)

    def read(self, count):
        if not self.in_waiting:
            self.board.run(1)
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    def forget(self):
        """As an operating system does, when a port is closed."""
        self.board.receive()
        self._unread = b""

    def close(self):
        pass
