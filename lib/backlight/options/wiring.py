"""The pins of a chip or an input, and its claims on them and on the timers and buses behind them."""

from micropython import const

from backlight.options.reader import Reader

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.options.board import Board
    from backlight.ports.contract import Bus, Output, Port

    Claims = dict[str, tuple[str, Any]]
    """For each pin, timer, bus or address: who uses it, and if it can be shared, on what terms."""

TRANSIENT = True


def rival(claims: Claims, resource: str, terms: Any) -> str | None:
    """Who has this already, and will not share it."""
    user, offered = claims.get(resource, (None, None))
    return None if terms and terms == offered else user


class Wiring(Reader):
    board: Board
    port: Port
    pins: dict[str, int]
    claims: Claims

    def named(self, role: str) -> str:
        return f"{role} {self.board.label(self.pins[role])}" if role in self.pins else role

    def claim(self, resource: str, role: str, terms: Any = None) -> None:
        """Users that give the same terms may share it."""
        user = rival(self.claims, resource, terms)
        if user:
            raise ValueError(f"{self.named(role)} and {user} both need {resource}")
        self.claims[resource] = self.named(role), terms

    def claim_pin(self, role: str) -> None:
        self.claim("the pin " + self.board.label(self.pins[role]), role, role in ("sda", "scl") and role)

    def outputs(self, *roles: str) -> list[Output]:
        """Claim the timer behind these pins. Several must be on the same one."""
        outputs: list[Output] = []
        for role in roles:
            output = self.board.output(role, self.pins[role])
            if outputs and output[1] != outputs[0][1]:
                pair = f"{self.named(roles[0])} and {self.named(role)}"
                raise ValueError(f"{pair} must be one pin, or two channels of one PWM slice or timer")
            if output not in outputs:
                outputs.append(output)
        self.claim(self.board.timer_name.format(outputs[0][1]), roles[0])
        return outputs

    def bus(self, address: int) -> Bus:
        """The user's own bus, if the option `i2c` gives one, or else the one on `sda` and `scl`."""
        i2c = self.get("i2c")
        if i2c is not None:
            if "sda" in self.pins or "scl" in self.pins or not hasattr(i2c, "writeto"):
                raise ValueError("i2c must be an I2C object, and takes the place of sda and scl")
            self.claim(f"address 0x{address:02x} on the bus at {id(i2c):#x}", "i2c")
            return self.port.shared_bus(i2c)
        sda, scl = self.pins["sda"], self.pins["scl"]
        block = self.board.i2c(sda, scl)
        self.claim(f"address 0x{address:02x} on I2C{block}", "sda")
        self.claim(f"I2C{block}", "sda", (sda, scl))
        return self.port.bus(block, sda, scl)
