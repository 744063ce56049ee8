"""Raises an exception before any chosen statement of the firmware, on the simulator."""

import ast
import functools

from backlightctl.build import payload


class _Hooker(ast.NodeTransformer):
    def __init__(self):
        self.depth = 0

    def generic_visit(self, node):
        inside = isinstance(node, ast.FunctionDef)
        if inside and "asm_pio" in ast.unparse(node.decorator_list):
            return node
        self.depth += inside
        super().generic_visit(node)
        for name in ("body", "orelse", "finalbody") if self.depth else ():
            block = getattr(node, name, None)
            if isinstance(block, list):
                setattr(node, name, [part for each in block for part in (_hook_at(each), each)])
        self.depth -= inside
        return node


def _hook_at(statement):
    return ast.parse(f"injection.hook({statement.lineno})").body[0]


@functools.cache
def hooked_files(runtime):
    """The library, with a call before each statement of each function."""
    files = {"lib/injection.py": b"def hook(line): pass"}
    for path, source in payload.sources(runtime).items():
        if path.startswith("lib/backlight/") and "/dimming/plain" not in path:
            files[path] = b"import injection\n" + ast.unparse(_Hooker().visit(ast.parse(source))).encode()
    return files


class Injector:
    """Counts statements outside hard interrupts. `faults` maps a count to an exception class.

    `callbacks` maps a count to a function, which runs there as a soft callback would, and is not counted.
    """

    def __init__(self, board, faults, callbacks=None):
        self.count = 0
        self.raised = []
        self._callbacks = callbacks or {}
        self._faults, self._clock = faults, board.port.cpu.clock
        self._module = board.eval("__import__('injection')")
        self._module.hook = self._hook

    def _hook(self, line):
        # Only a wait can raise while interrupts are off, so nothing is injected into the clean-up there.
        if not (self._clock.serving or (self.raised and self._clock.masked)):
            self.count += 1
            if self.count in self._callbacks:
                self.stop()
                self._callbacks[self.count]()
                self._module.hook = self._hook
            if self.count in self._faults:
                self.raised.append(self._faults[self.count](f"injected before line {line}"))
                raise self.raised[-1]

    def stop(self):
        self._module.hook = lambda line: None
