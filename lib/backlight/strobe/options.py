"""From the options `strobe`, `sync` and `vsync_invert`, or a call of `strobe`, to a driver's `Strobe`."""

from micropython import const

from backlight.engine import ENGINE
from backlight.loading import free_transient, load_extra
from backlight.options.checks import choice, unknown
from backlight.ports.choice import port
from backlight.strobe.flash import KEYS, Flash
from backlight.strobe.strobe import Strobe

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.chips.driver import Driver
    from backlight.options.wiring import Claims

TRANSIENT = True


def _read(given: Any) -> Flash | None:
    if given is None or given is False:
        return None
    if not isinstance(given, dict) or "pulse_ms" not in given:
        raise ValueError(f'strobe must be like {{"pulse_ms": 2, "delay_ms": 5}}, not {given!r}')
    for key in sorted(given, key=str):
        if key not in KEYS:
            raise unknown("strobe option", key, KEYS)
    pulse_ms, hz, delay_ms, keep = [given.get(key) for key in KEYS]
    if pulse_ms == 0 and pulse_ms is not False:
        return None
    keep = choice("keep_brightness", False if keep is None else keep, (False, True))
    return Flash(pulse_ms, hz, 0 if delay_ms is None else delay_ms, keep)


def _make_strobe(driver: Driver, blink: object) -> Strobe:
    if blink:
        return Strobe(driver, load_extra("strobe.blink_pin").BlinkPin)
    return Strobe(driver, load_extra("strobe.dimming_pin").DimmingPin)


def _check_vsync(driver: Driver, needed_by: str) -> None:
    if not port.BACKGROUND:
        raise ValueError(f"{needed_by} MicroPython on a Pico or an STM32: CircuitPython cannot follow VSYNC")
    if "vsync" not in driver.pins:
        raise ValueError(f"{needed_by} the vsync pin")


def give(chip: str, driver: Any, options: dict[str, Any], strobe: Any, claims: list[Claims]) -> None:
    """Check this value of `strobe` among the options in force, and have the driver's next output play it.

    `claims` are this backlight's, and then any others'. Nothing changes unless all is well.
    """
    flash = paced = _read(strobe)
    blink = driver.blink if hasattr(driver, "blink") else None
    if (flash or options["sync"]) and not driver.counters:
        raise ValueError(f"{chip} has no strobe and no sync without pulses: they need control pin")
    if flash:
        driver.check_strobe()
        if blink and blink.plays_alone(flash.pulse_ms, flash.hz, flash.keep_brightness):
            paced = None
        if flash.hz is None:
            _check_vsync(driver, "strobe needs hz, or")
    pacer = driver.pacer or ((flash or options["sync"]) and _make_strobe(driver, blink))
    if flash:
        flash.check(chip, pacer.flasher.allowed_hz, pacer.flasher.shortest_ms)
    sync = make_lock = None
    if options["sync"]:
        _check_vsync(driver, "sync needs")
        sync = pacer.sync or load_extra("strobe.sync").Sync(pacer)
    if sync or (paced and not paced.hz):
        source = driver.pins["vsync"], options["vsync_invert"]
        make_lock = load_extra("strobe.source").lock_maker(options["board"], *source, claims)

    def put_in_force() -> None:
        if paced or sync or driver.pacer:
            pacer.ask(paced, sync, make_lock)
        if blink and not paced:
            blink.note(*((flash.pulse_ms, flash.hz, flash.delay_ms) if flash else (0, None)))
        options["strobe"] = flash and flash.options()

    ENGINE.together(put_in_force)


def take(backlight: Any, live: list[Any], asked: tuple[Any, ...]) -> None:
    """A call of `strobe`, with these arguments."""
    settings = backlight.settings
    claims = [each.settings.claims for each in [backlight] + live]
    try:
        give(backlight.chip, backlight.driver, settings.in_force, dict(zip(KEYS, asked)), claims)
        settings.note_change("strobe", settings.in_force["strobe"])
    finally:
        free_transient()


def set_up(setup: Any) -> None:
    """The options of a backlight that is being made."""
    if setup.get("vsync_invert") and "vsync" not in setup.pins:
        raise ValueError("vsync_invert needs the vsync pin")
    give(setup.chip, setup.driver, setup.in_force, setup.get("strobe"), [setup.claims])
