"""Pin waveforms and bus transfers for the model tests. Each starts at the model's present time."""

from backlightctl.sim.models import make_model

US = 1_000
MS = 1_000_000

PINS = {
    "anx6934": ("pwm", "en"),
    "ap3064": ("pwm", "en"),
    "ax7701": ("en", "ctrl0", "ctrl1"),
    "ax7701a": ("en", "ctrl0", "ctrl1"),
    "cxa3834am": ("pwm", "en", "err"),
    "apw8739": ("en", "sda", "scl"),
    "pwm": ("pwm", "en"),
}


def make(chip, *more_pins, **parts):
    return make_model(chip, PINS[chip] + more_pins, **parts)


def wait(model, ns):
    model.advance(model.now_ns + ns)
    return model


def pins(model, **levels):
    for role, level in levels.items():
        model.set_pin(model.now_ns, role, level)
    return model


def inject(model, fault, **details):
    model.inject(model.now_ns, fault, **details)
    return model


def remove(model, fault):
    model.remove(model.now_ns, fault)
    return model


def pulses(model, period_ns, on_ns, count=10, role="pwm"):
    on = 0 if role.startswith("ctrl") else 1
    for _ in range(count):
        wait(pins(model, **{role: on}), on_ns)
        wait(pins(model, **{role: 1 - on}), period_ns - on_ns)
    return model


def write(model, register, value, clock_hz=100_000):
    """Write Byte, in no time. Returns whether every byte was acknowledged."""
    t = model.now_ns
    done = model.bus_start(t, 0x31, False, clock_hz) and model.bus_write(t, register)
    done = done and model.bus_write(t, value)
    model.bus_stop(t)
    return done


def read(model, register):
    """Read Byte, in no time. Returns None if the chip does not answer."""
    t = model.now_ns
    ready = model.bus_start(t, 0x31, False, 100_000) and model.bus_write(t, register)
    value = model.bus_read(t) if ready and model.bus_start(t, 0x31, True, 100_000) else None
    model.bus_stop(t)
    return value


def program(model, *writes):
    for register, value in writes:
        assert write(model, register, value)
    return model


def enabled(chip, *more_pins, **parts):
    """EN high for 5 ms, with the dimming input dark."""
    model = make(chip, *more_pins, **parts)
    if chip.startswith("ax"):
        pins(model, ctrl0=1, ctrl1=1)
    return wait(pins(model, en=1), 5 * MS)


def light(model):
    """Ask an enabled chip for steady light, and wait out soft start. The APW8739 is set to 120 mA."""
    if model.name == "apw8739":
        program(model, (0x00, 0x05), (0x04, 0xFF), (0x02, 170))
    elif model.name.startswith("ax"):
        pins(model, ctrl0=0)
    else:
        pins(model, pwm=1)
    return wait(model, 50 * MS)


def lit(chip, *more_pins, **parts):
    return light(enabled(chip, *more_pins, **parts))


def toggle_en(model):
    wait(pins(model, en=0), MS)
    return wait(pins(model, en=1), 5 * MS)


def cycle_power(model):
    wait(inject(model, "power_loss"), MS)
    return wait(remove(model, "power_loss"), 5 * MS)


def broken(model):
    """The rules broken so far, the present state included."""
    return {violation.rule for violation in wait(model, 1).violations}
