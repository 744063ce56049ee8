"""`backlightctl` and `Remote` through a USB-serial adapter, to the `uart` input of a simulated board."""

import pytest

from backlightctl import Remote, UserError
from backlightctl.device import ports
from support.cable import Cable
from support.cli import attached, refuse, succeed  # noqa: F401
from support.firmware import assert_shows
from support.uart import BOOT_LOG, product

pytestmark = pytest.mark.slow


class Line:
    """The adapter's side of the wires, with the calls that `Cable` makes of a board."""

    def __init__(self, host):
        self.send, self.receive, self.run = host.send, host.receive, host.board.run
        self._board = host.board

    @property
    def now_ns(self):
        return self._board.now_ns


@pytest.fixture
def adapter(make_rig, monkeypatch):
    """Opening the port gives the adapter the rate that was asked for."""

    def plug(**uart):
        rig, host = product(make_rig, "pico", uart)
        rig.board.start("import time\nwhile True:\n    time.sleep_ms(20)")
        real_open = ports.open_port
        cable = Cable(monkeypatch, Line(host))
        monkeypatch.setattr(ports, "open_port", real_open)

        def open_serial(port, baud, **_):
            assert port == "adapter"
            host.baud = baud
            return cable

        monkeypatch.setattr("serial.serial_for_url", open_serial)
        monkeypatch.setenv("BACKLIGHTCTL_DEVICE", "adapter")
        monkeypatch.delenv("BACKLIGHTCTL_BAUD", raising=False)
        return rig, host

    return plug


@pytest.mark.parametrize("echo", [False, True])
def test_remote_after_a_boot_log(adapter, echo):
    rig, host = adapter(echo=echo)
    host.send(BOOT_LOG[-2000:])
    with Remote() as light:
        assert light.fade(80, 300) == 80
        light.wait()
        assert_shows(rig, 80, settle_ms=0)
        assert (light.names(), light.status()["brightness"], light.off()) == (["1"], 80, 0)
        with pytest.raises(UserError, match="0 to 100"):
            light.set(150)
    assert rig.board.running


@pytest.mark.parametrize("baud", [pytest.param(2400, marks=pytest.mark.soak), 9600, 1_000_000])
def test_each_way_to_give_the_rate(adapter, monkeypatch, baud):
    rig, _ = adapter(baud=baud)
    assert succeed("set", "20", "--baud", baud) == "20\n"
    assert succeed("--baud", baud, "send", "set +5%") == "25\n"
    assert "25 %" in succeed("status", f"--baud={baud}")
    assert Remote(baud=baud).get() == 25
    monkeypatch.setenv("BACKLIGHTCTL_BAUD", str(baud))
    assert succeed("set", "30") == "30\n"
    assert_shows(rig, 30)


def test_a_wrong_rate_changes_nothing_and_is_named(adapter):
    rig, _ = adapter(baud=9600)
    with pytest.raises(UserError, match="baud must be 115200"):
        Remote(timeout=1).off()
    for baud in "1200", "0", "fast", "9600.5", "2000000":  # At 1200, a board's own USB port resets it.
        assert "baud" in refuse("off", "--baud", baud)
    assert_shows(rig, 50)
    assert Remote(baud=9600).get() == 50
