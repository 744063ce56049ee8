"""Linux on a board's `smbus` lines."""

from .ddc import Computer

ADDRESS = 0x2C
LEVEL, CONTROL, STATUS = 0x00, 0x01, 0x02
FAULT, LIT = 0x01, 0x08


class Linux(Computer):
    """Its `probe` and `update` send what lp855x_bl.c does for an LP8556, with no pause between writes."""

    address = ADDRESS

    def writes(self, *pairs):
        for pair in pairs:
            yield from self.transfer((self.address, bytes(pair)))

    def put(self, register, byte):
        self.finish(self.writes((register, byte)))

    def fetch(self, register, count=1):
        return int.from_bytes(
            self.finish(self.transfer((self.address, bytes([register])), (self.address, count)))
        )

    def probe(self, init_brt, dev_ctrl=0, rom=()):
        """lp855x_configure, and then the first lp855x_bl_update_status."""
        self.brightness = init_brt
        self.finish(self.writes((LEVEL, init_brt), (CONTROL, dev_ctrl), *rom, (LEVEL, init_brt)))

    def update(self, brightness=None, blank=False):
        """lp855x_bl_update_status. Suspending blanks it too."""
        self.brightness = self.brightness if brightness is None else brightness
        self.put(LEVEL, 0 if blank else self.brightness)

    def touch(self, data):
        """A write to a touch controller at 0x38, which acknowledges it."""
        block = self.board.i2c_target(*self.pins)
        block.start()
        yield 10e9 / self.hz
        assert not block.address(0x38, False)
        for byte in data:
            yield 9e9 / self.hz
            assert not block.receive(byte)
        block.stop()

    def drag(self, levels):
        """A write each millisecond."""
        start_ns = self.board.now_ns
        for count, level in enumerate(levels, 1):
            yield from self.writes((LEVEL, level))
            yield max(start_ns + count * 1e6 - self.board.now_ns, 0)


def display(make_rig, target, smbus=None, **options):
    """A board that has started with an ANX6934 and `smbus`, and the computer that it is wired to."""
    sda, scl = ("GP4", "GP5") if "pico" in target else ("B9", "B8") if target == "nucleo" else ("B7", "B6")
    inputs = {"smbus": {"sda": sda, "scl": scl} | (smbus or {})}
    config = {"chip": "anx6934", "riset_ohm": 61_450, "pwm_hz": 1000, "inputs": inputs} | options
    rig = make_rig(target, config)
    return rig, Linux(rig.board, sda, scl)


def percent(level):
    return 100 * level / 255
