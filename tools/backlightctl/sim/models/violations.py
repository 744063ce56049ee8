"""Broken limits, and the log that keeps them."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

KEPT_PER_RULE = 20

Report = Callable[[int, str, str], None]
"""Takes the time, the rule and the detail of a violation."""


class Violation(NamedTuple):
    t_ns: int
    rule: str
    detail: str

    def __str__(self) -> str:
        return f"{self.t_ns / 1e6:.6f} ms: {self.rule}: {self.detail}"


class ViolationLog:
    """Counts every violation and keeps the first few of each rule, so that one rule cannot hide another."""

    def __init__(self) -> None:
        self.kept: list[Violation] = []
        self.counts: Counter[str] = Counter()
        self.standing: set[str] = set()

    def report(self, t_ns: int, rule: str, detail: str) -> None:
        """An event that broke a rule."""
        self.counts[rule] += 1
        if sum(kept.rule == rule for kept in self.kept) < KEPT_PER_RULE:
            self.kept.append(Violation(t_ns, rule, detail))

    def condition(self, t_ns: int, rule: str, broken: bool, detail: str = "", *values: object) -> None:
        """A state that may break a rule. It counts once, however long it lasts. `values` fill in `detail`."""
        if not broken:
            self.standing.discard(rule)
        elif rule not in self.standing:
            self.standing.add(rule)
            self.report(t_ns, rule, detail.format(*values))
