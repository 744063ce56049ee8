"""ANX6934: eight strings, dimmed on PWM."""

from micropython import const

from backlight.chips.driver import Driver

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.options.setup import Setup

_PWM_HZ = (100, 30_000)
_SHORTEST_NS = const(500)  # 0.005 % at 100 Hz
_ISET_MA_OHM = const(1_229_000)
_LEAST_MA = const(3)
_MOST_MA = const(60)


class Anx6934(Driver):
    OPTIONS = ("pwm_hz", "min_hz", "riset_ohm")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        setup.wire(("pwm", "en"))
        self.pulses = setup.pulses(
            ("pwm",), 25_000, _PWM_HZ, 3000, shortest_ns=_SHORTEST_NS, most_duty=self.ceiling
        )
        self.floor = self.pulses.floor
        ohm = setup.number("riset_ohm", None, _ISET_MA_OHM / _MOST_MA, _ISET_MA_OHM / _LEAST_MA)
        self.full_ma = ohm and _ISET_MA_OHM / ohm


DRIVER = Anx6934
