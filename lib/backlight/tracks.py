"""The option `tracks`: a backlight takes another's level, fades, caps and holds."""

from micropython import const

from backlight.controller import live
from backlight.intent import Intent
from backlight.ports.choice import port
from backlight.request import HAND, RULE, Request, Source

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from backlight.controller import Controller
    from backlight.intent import Hold, Output

    Leaders = dict[Any, Any]
    """From each backlight's name to that of its leader, or to None."""


def _name(given: Any) -> str | None:
    return None if given is None else str(given).lower()


def _chain(name: str | None, leader: str | None, leaders: Leaders) -> list[str | None]:
    """This backlight's name, its leader's, and so on. A circle or an unknown name is refused."""
    chain = [name]
    while leader is not None:
        if leader in chain:
            raise ValueError("tracks goes round in a circle: " + ", ".join(map(str, chain + [leader])))
        if leader not in leaders:
            known = ", ".join(sorted([each for each in leaders if each and each != name])) or "none"
            raise ValueError(f"tracks must name another backlight, not {leader[:24]!r}. Known: {known}")
        chain.append(leader)
        leader = leaders[leader]
    return chain


def depths(path: str, entries: list[dict[str, Any]]) -> list[int]:
    """For each of a file's backlights, the length of its chain."""
    pairs = [(_name(each.get("name")), _name(each.get("tracks"))) for each in entries]
    try:
        return [len(_chain(name, leader, dict(pairs))) for name, leader in pairs]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


class _TrackingIntent(Intent):
    """Its leader's caps and holds count as its own. They are looked at, and never copied."""

    leader: Intent | None = None

    def _joined(self) -> Intent:
        joined: Any = Intent()
        joined.request = self.request
        each: Any = self
        while each:
            joined.holds.extend(each.holds)
            for rule, cap in each.caps.items():
                joined.caps[rule, id(each)] = cap
            each = getattr(each, "leader", None)
        return joined

    def held_by(self) -> list[str]:
        owners = self._joined().held_by()
        return [owner for place, owner in enumerate(owners) if owner not in owners[:place]]

    def lowest_cap(self) -> float:
        return self._joined().lowest_cap()

    def capped_by(self, now: int) -> str | None:
        key = self._joined().capped_by(now)
        return key and key[0]

    def output(self, now: int) -> Output:
        return self._joined().output(now)


class Tracker:
    """Making one checks the name, and changes nothing in the leader."""

    def __init__(self, controller: Controller, name: str, is_checked: bool) -> None:
        if not is_checked:
            leaders = {each.name: each.tracker and each.tracker.name for each in live}
            _chain(controller.name, name, leaders)
        self.name = name
        self._controller = controller
        self._intent = _TrackingIntent()
        self._intent.holds, controller.intent = controller.intent.holds, self._intent
        self._leader: Controller | None = None
        self._seen: Request | None = None
        self._source = Source(RULE)

    def start(self) -> None:
        """Call this inside the engine, in place of restoring a level."""
        for each in live:
            if each.name == self.name and not self._leader:
                self._leader = each.controller
                self._intent.leader = each.controller.intent
                each.controller.trackers = each.controller.trackers + [self]
                self._controller.sleepers.append(each.controller)
                self._controller.listeners.append(self)
        self._seen = None
        self.follow()

    def follow(self) -> None:
        """The leader has worked its output out."""
        controller, leader = self._controller, self._leader
        if not leader:
            return
        if leader.intent.request is not self._seen and not controller.release:
            self._take(leader.intent)
        if leader.release or controller.release:
            leader.trackers = [each for each in leader.trackers if each is not self]
            controller.sleepers.remove(leader)
            self._leader = self._intent.leader = None
        controller.driver.raw = None
        controller.refresh()

    def _take(self, intent: Intent) -> None:
        """What is taken is never saved. A sequence comes step by step, and each has its own start."""
        request = intent.request
        goes_on = self._seen and self._seen.sequence and request.source is self._seen.source
        self._source = Source(RULE if goes_on else request.source.kind)
        if request.sequence or goes_on:
            self._controller.accept_now(Request(request.start, 0, self._source))
        self._controller.accept_now(Request(request.end, request.left_ms(port.ticks_ms()), self._source))
        self._intent.last_lit = Request(intent.last_lit.end, 0, self._source)
        self._seen = request

    def notice(self, request: Request) -> None:
        """A hand here is activity for the leader's `idle` too."""
        source = request.source
        if self._leader and source.kind == HAND and source is not self._source and request.asks_for_light():
            self._leader.stir(False)

    def cut(self, hold: Hold) -> None:
        """A hard interrupt may call this."""
        if not self._controller.release:
            self._controller.cut(hold)

    def is_working(self) -> bool:
        return not self._controller.release and self._controller.is_working()

    def reading(self) -> dict[str, Any]:
        in_step = self._leader is not None and self._controller.latest().source is self._source
        return {"leader": self.name, "in_step": in_step}
