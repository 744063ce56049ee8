"""A board with just what `flash` installs, and what a soft reset does to its light."""

from backlightctl.build import payload

from .firmware import excuse_the_pause
from .rig import MS, Rig


class Installed(Rig):
    """Start-up's times depend on how many files the drive has."""

    def __init__(self, target, config):
        self._chips = [each["chip"] for each in config.get("backlights", [config])]
        self._inputs = [
            kind for each in config.get("backlights", [config]) for kind in each.get("inputs", {})
        ]
        super().__init__(target, config)

    def _built(self):
        return payload.build(self.runtime, self.name, self._chips, self._inputs)


def disturbed_ms(rig, window_ms, after_ms=40, tolerance=0.1):
    """Soft-reset. For each panel, the time to the end of the last window whose light is not the final one."""
    rig.do("pass")
    start_ns = rig.board.now_ns
    rig.board.soft_reset()
    rig.run(after_ms + window_ms)
    found, window_ns, end_ns = [], round(window_ms * MS), rig.board.now_ns
    for panel in rig.panels:
        excuse_the_pause(panel, start_ns, start_ns + 30 * MS)
        final = panel.mean_ma(end_ns - window_ns, end_ns)
        assert final > 0
        wrong = [
            t_ns + window_ns
            for t_ns in range(start_ns, end_ns - window_ns, window_ns // 4)
            if abs(panel.mean_ma(t_ns, t_ns + window_ns) - final) > tolerance * final
        ]
        found.append((max(wrong, default=start_ns) - start_ns) / MS)
    return found
