"""Another device on the backlight's I2C bus, and the user's code that reads it."""

SENSOR_ADDRESS = 0x48
REFUSED = 0xEE


class Sensor:
    """Each register holds its own number plus one, and a read runs on through them. `hz` is its clock."""

    def __init__(self, rig):
        self.hz = None
        self.received = []
        self._pointer = 0
        rig.board.attach_i2c(*(("GP4", "GP5") if "pico" in rig.name else ("B7", "B6")), self)

    def bus_start(self, t_ns, address, read, clock_hz):
        if address == SENSOR_ADDRESS:
            self.hz = clock_hz
        return address == SENSOR_ADDRESS

    def bus_write(self, t_ns, byte):
        self._pointer = byte
        self.received.append(byte)
        return byte != REFUSED

    def bus_read(self, t_ns):
        self._pointer += 1
        return self._pointer & 0xFF

    def bus_stop(self, t_ns):
        pass


def users_bus(rig, hz=400_000):
    """Code that makes `i2c` on the default pins, and `sense()`, which reads the sensor's register 6."""
    pico = "pico" in rig.name
    if rig.runtime == "micropython":
        block = "0, sda=machine.Pin(4), scl=machine.Pin(5)" if pico else "1"
        return (
            f"import machine\ni2c = machine.I2C({block}, freq={hz})\n"
            f"sense = lambda: i2c.readfrom_mem({SENSOR_ADDRESS}, 6, 1)[0]"
        )
    pins = "pin.GPIO5, pin.GPIO4" if pico else "pin.PB06, pin.PB07"
    return (
        f"import busio\nfrom microcontroller import pin\ni2c = busio.I2C({pins}, frequency={hz})\n"
        "def sense():\n byte = bytearray(1)\n assert i2c.try_lock()\n"
        f" i2c.writeto_then_readfrom({SENSOR_ADDRESS}, b'\\x06', byte)\n i2c.unlock()\n return byte[0]"
    )
