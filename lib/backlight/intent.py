"""Who decides the light. This touches no hardware and reads no clock.

1. A request sets the user's level.
2. A rule caps the light, and leaves that level alone. The lowest cap wins.
3. A hold keeps the panel dark, and only its owner ends it.
"""

from micropython import const

from backlight.request import RESTORE, Move, Request

NO_CAP = const(100)


class Hold:
    """A hard interrupt may set `on`."""

    def __init__(self, owner: str) -> None:
        self.owner = owner
        self.on = False


class Output(Move):
    """What the light is to do, for `ms`. With an `ms` of 0, that lasts until something else is decided."""

    def is_lit(self) -> bool:
        return bool(self.start or self.end)


DARK = Output(0, 0, 0, 0)


class Intent:
    def __init__(self) -> None:
        self.request = Request(0, 0, RESTORE)
        """The one in force. In a sequence, the step that is being played."""
        self.last_lit = Request(50, 0, RESTORE)
        """Where `on` returns to, and who chose that."""
        self.caps: dict[str, Move] = {}
        self.holds: list[Hold] = []

    def accept(self, request: Request, start: float, now: int) -> None:
        """Put a request in force. `start` is the level from which a fade moves."""
        sequence = request.sequence
        if sequence:
            start, end, ms = sequence.advance(start, now)
            request = Request(end, ms, request.source, None if sequence.ended else sequence)
            request.began = now
        elif start == request.end:
            request.ms = 0
        request.start = start
        # Coming back on at the last lit level leaves that level with whoever chose it.
        is_return = request.end == self.last_lit.end and not self.request.asks_for_light()
        last_lit = self.last_lit if is_return or request.sequence or not request.end else request
        self.request, self.last_lit = request, last_lit

    def cap(self, rule: str, percent: float, ms: int, now: int) -> None:
        """Move a rule's cap there in that time. NO_CAP lifts it. A falling cap begins at the level."""
        start = self.caps[rule].at(now) if rule in self.caps else NO_CAP
        self.caps[rule] = Move(min(start, max(self.request.at(now), percent)), percent, ms, now)

    def advance(self, now: int) -> None:
        """Go on from each move that has ended."""
        request = self.request
        if not request.left_ms(now):
            if request.sequence:
                self.accept(request, request.end, now)
            else:
                request.ms = 0
        for rule in list(self.caps):
            cap = self.caps[rule]
            if not cap.left_ms(now):
                cap.ms = 0
                if cap.end == NO_CAP:
                    del self.caps[rule]

    def held_by(self) -> list[str]:
        return [hold.owner for hold in self.holds if hold.on]

    def lowest_cap(self) -> float:
        """The lowest that any cap is, or is on its way to."""
        return min([min(cap.start, cap.end) if cap.ms else cap.end for cap in self.caps.values()] + [NO_CAP])

    def capped_by(self, now: int) -> str | None:
        """The rule whose cap is lowest, if that is under the level."""
        lowest, owner = self.request.at(now), None
        for rule in sorted(self.caps):
            if self.caps[rule].at(now) < lowest:
                lowest, owner = self.caps[rule].at(now), rule
        return owner

    def output(self, now: int) -> Output:
        """The lowest of the level and the caps, for as long as that moves evenly."""
        request = self.request
        output = Output(request.at(now), request.end, request.ms and max(request.left_ms(now), 1), now)
        if request.ms and request.began is None:
            output.began = None
        if self.caps:
            self._lower(output, now)
        for hold in self.holds:
            if hold.on:
                output.start = output.end = 0
        return output

    def _lower(self, output: Output, now: int) -> None:
        """The output ends early where one of the moves does, or where another passes under the lowest."""
        moves: list[Move] = [self.request]
        moves.extend(self.caps.values())
        ms = min([max(move.left_ms(now), 1) for move in moves if move.ms] or [0])
        start, end = min([(move.at(now), move.at(now, ms)) for move in moves])
        for move in moves:
            overtaken_by = end - move.at(now, ms)
            if overtaken_by > 0:
                lead = move.at(now) - start
                ms = min(int(ms * lead / (lead + overtaken_by)) + 1, ms)
                end = min([each.at(now, ms) for each in moves])
        output.start, output.end, output.ms = start, end, ms
