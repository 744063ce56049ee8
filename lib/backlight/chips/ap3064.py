"""AP3064: four strings, dimmed on PWM."""

from micropython import const

from backlight.chips.driver import Driver

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from backlight.options.setup import Setup

_PWM_HZ = (100, 20_000)  # Application note 3.2
_LEAST_DUTY = 0.01
_ISET_MA_OHM = const(1_200_000)  # 2.8
_LEAST_MA = const(20)
_MOST_MA = const(220)


class Ap3064(Driver):
    OPTIONS = ("pwm_hz", "riset_ohm")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        setup.wire(("pwm", "en"))
        self.pulses = setup.pulses(("pwm",), 20_000, _PWM_HZ, least_duty=_LEAST_DUTY, most_duty=self.ceiling)
        self.floor = self.pulses.floor
        ohm = setup.number("riset_ohm", None, _ISET_MA_OHM / _MOST_MA, _ISET_MA_OHM // _LEAST_MA)
        self.full_ma = ohm and _ISET_MA_OHM / ohm


DRIVER = Ap3064
