"""A processor on a board's `uart` lines."""

from backlightctl.sim.uart.host import SerialHost

from .rig import MS

PINS = {"pyboard": ("A2", "A3"), "blackpill": ("A2", "A3"), "nucleo": ("C6", "C7")}

# In the manner of a Raspberry Pi's serial console, up to its prompt.
BOOT_LOG = (
    b"\x00\xff\xfeU-Boot 2023.07\r\n\r\nDRAM:  948 MiB\r\n"
    b"Hit any key to stop autoboot:  2 \b\b\b 1 \b\b\b 0 \r\n"
    b"Starting kernel ...\r\n\r\n"
    + b"".join(
        b"[%5d.%06d] %b\r\n" % (count // 90, count * 7919 % 10**6, line)
        for count in range(40)
        for line in (
            b"Booting Linux on physical CPU 0x0000000000 [0x410fd083]",
            b"Kernel command line: coherent_pool=1M console=ttyS0,115200 audit=off " + b"video=on " * 30,
            b"mem auto-init: stack:off, heap alloc:off, heap free:off",
            b"bcm2835-wdt bcm2835-wdt: set 100 as the timeout",
        )
    )
    + b"[\x1b[0;32m  OK  \x1b[0m] Finished \x1b[0;1;39mSet console font and keymap\x1b[0m.\r\n"
    b"         Starting Load/Save Screen Backlight Brightness...\r\nSet hostname to <pi>.\r\n"
    b"on /dev/mmcblk0p2: clean\r\nall done\r\n\r\nDebian GNU/Linux 12 pi ttyS0\r\n\r\npi login: "
)


class Processor(SerialHost):
    def listen(self, lines=1, timeout_ms=2000):
        """What has come by the end of that many lines."""
        heard, end_ns = b"", self.board.now_ns + timeout_ms * MS
        while heard.count(b"\n") < lines and self.board.now_ns < end_ns:
            self.board.run(0.5)
            heard += self.receive()
        return heard

    def ask(self, line):
        self.send(line.encode() + b"\n")
        reply, rest = self.listen().decode().split("\r\n")
        assert rest == ""
        return reply

    def babble(self, data, pause_ms=300):
        """Send it with no pause, and return all that came back by a while after its end."""
        self.send(data)
        self.board.run(max(self.sent_at_ns - self.board.now_ns, 0) / MS + pause_ms)
        heard = self.receive()
        while True:
            self.board.run(20)
            more = self.receive()
            if not more:
                return heard
            heard += more


def product(make_rig, target, uart=None, files=None, **options):
    """A board that has started with an ANX6934 and `uart`, and the processor that it is wired to."""
    name = target.removeprefix("emulated-").partition("@")[0].removesuffix("-cp")
    tx, rx = PINS.get(name, ("GP0", "GP1"))
    inputs = {"uart": {"tx": tx, "rx": rx} | (uart or {})}
    config = {"chip": "anx6934", "riset_ohm": 61_450, "pwm_hz": 1000, "inputs": inputs} | options
    rig = make_rig(target, config, files)
    return rig, Processor(rig.board, tx, rx)
