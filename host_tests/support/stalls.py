"""Holds the shim's processor up at a chosen step, as a cold flash cache would, while the hardware runs on."""

from .forking import forked
from .rig import MS


def _before_each_access(rig, hook):
    cpu = rig.board.port.cpu
    touch = cpu.touch

    def touched():
        hook(cpu)
        touch()

    cpu.touch = touched


def stall_at(rig, step, ms):
    """Stall once, after this many more accesses to a register or the time."""
    count = iter(range(1 << 60))
    _before_each_access(rig, lambda cpu: next(count) == step and cpu.stall(round(ms * MS)))


def accesses(rig, call):
    """How many the call makes. It is tried on a copy of the board."""

    def count():
        made = []
        _before_each_access(rig, made.append)
        call()
        return len(made)

    return forked(count)
