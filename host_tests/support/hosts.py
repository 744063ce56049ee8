"""A board for the tests of the inputs that a product's main processor drives."""

from backlightctl.build import payload

from .rig import Rig


class WithItsInputs(Rig):
    """An emulated one has just what `flash` installs for its chip and its inputs."""

    def __init__(self, target, config, files=None):
        self._wanted = [config["chip"]], sorted(config["inputs"])
        super().__init__(target, config, files)

    def _built(self):
        return payload.build(self.runtime, self.name, *self._wanted)
