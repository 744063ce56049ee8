"""Pictures, VCD files and flicker figures from recorded signals."""

Signal = list[tuple[int, float | None]]
"""Steps of (t_ns, value) in time order. A value holds until the next step.

None means floating, as does the time before the first step. Of several steps at one time, the last counts.
"""
