"""Call a module's `@micropython.asm_thumb` functions under Unicorn, as compiled by mpy-cross.

    step = ThumbFunction(source, "step", cpu="m0")
    result = step(array("i", [1, 2]), 7)

Build a function once and call it many times.
"""

import ast
import io
import subprocess
import tempfile
from array import array
from functools import cache
from pathlib import Path

import mpy_cross
import unicorn
from unicorn import arm_const as arm

CPUS = {"m0": arm.UC_CPU_ARM_CORTEX_M0, "m4": arm.UC_CPU_ARM_CORTEX_M4}
CODE, RETURN, STACK, BUFFERS = 0x1000_0000, 0x1100_0000, 0x2000_0000, 0x2100_0000
STACK_SIZE, BUFFER_SIZE, BUFFER_SPACING = 0x1000, 0x2_0000, 0x10_0000
GUARD = bytes(range(0xA0, 0xE0))
SP = STACK + STACK_SIZE - len(GUARD)
SCRATCH = (arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R1, arm.UC_ARM_REG_R2, arm.UC_ARM_REG_R3)
JUNK = 0xDEAD_BEEF
PRESERVED = {f"r{n}": (getattr(arm, f"UC_ARM_REG_R{n}"), 0xC0DE_0000 + n) for n in range(4, 12)}
PRESERVED["sp"] = (arm.UC_ARM_REG_SP, SP)
MAX_INSTRUCTIONS = 1_000_000


class ThumbFault(AssertionError):
    """The function crashed, ran on, wrote outside a buffer or broke the calling convention."""


class ThumbFunction:
    def __init__(self, source: str, name: str, cpu: str = "m0") -> None:
        functions = assemble(source)
        if name not in functions:
            raise ValueError(f"no asm_thumb function {name!r}; there are {list(functions)}")
        self.code, self._arguments, self._unsigned = functions[name]
        # UC_MODE_MCLASS would override the model with a Cortex-M33.
        self._uc = uc = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        uc.ctl_set_cpu_model(CPUS[cpu])
        uc.mem_map(CODE, 0x1_0000, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        uc.mem_map(RETURN, 0x1000, unicorn.UC_PROT_EXEC)
        uc.mem_write(CODE, self.code)
        data = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
        uc.mem_map(STACK, STACK_SIZE, data)
        for slot in range(4):
            uc.mem_map(BUFFERS + slot * BUFFER_SPACING, BUFFER_SIZE, data)
        for register, value in PRESERVED.values():
            uc.reg_write(register, value)
        uc.reg_write(arm.UC_ARM_REG_LR, RETURN | 1)
        self._at_entry = uc.context_save()

    def __call__(self, *args: int | bytes | bytearray | array) -> int:
        """Returns r0, signed unless the function is annotated `-> uint`. Buffers change in place."""
        if len(args) != self._arguments:
            raise TypeError(f"the function takes {self._arguments} arguments, not {len(args)}")
        uc = self._uc
        uc.context_restore(self._at_entry)
        uc.mem_write(SP, GUARD)
        buffers = {}  # by identity, so that a buffer passed twice is one buffer
        for slot, (register, arg) in enumerate(zip(SCRATCH, (*args, *[JUNK] * 4), strict=False)):
            if not isinstance(arg, int):
                if id(arg) not in buffers:
                    buffers[id(arg)] = slot, arg
                    uc.mem_write(BUFFERS + slot * BUFFER_SPACING, GUARD + bytes(arg) + GUARD)
                arg = BUFFERS + buffers[id(arg)][0] * BUFFER_SPACING + len(GUARD)
            uc.reg_write(register, arg & 0xFFFF_FFFF)
        self._run()
        for slot, buffer in buffers.values():
            self._copy_back(slot, buffer)
        result = uc.reg_read(arm.UC_ARM_REG_R0)
        return result if self._unsigned else result - (result >> 31 << 32)

    def word(self, address: int) -> int:
        return int.from_bytes(self._uc.mem_read(address, 4), "little")

    def _run(self) -> None:
        uc = self._uc
        try:
            uc.emu_start(CODE | 1, RETURN, count=MAX_INSTRUCTIONS)
        except unicorn.UcError as error:
            raise ThumbFault(f"{error} at offset {uc.reg_read(arm.UC_ARM_REG_PC) - CODE:#x}") from error
        if uc.reg_read(arm.UC_ARM_REG_PC) != RETURN:
            raise ThumbFault(f"no return within {MAX_INSTRUCTIONS} instructions")
        for name, (register, value) in PRESERVED.items():
            if uc.reg_read(register) != value:
                raise ThumbFault(f"{name} was not preserved")
        if uc.mem_read(SP, len(GUARD)) != GUARD:
            raise ThumbFault("wrote to the caller's stack")

    def _copy_back(self, slot: int, buffer: bytes | bytearray | array) -> None:
        view, edge = memoryview(buffer).cast("B"), len(GUARD)
        after = self._uc.mem_read(BUFFERS + slot * BUFFER_SPACING, len(view) + 2 * edge)
        if after[:edge] != GUARD or after[-edge:] != GUARD:
            raise ThumbFault(f"wrote outside the buffer in r{slot}")
        if not view.readonly:
            view[:] = after[edge:-edge]
        elif view != after[edge:-edge]:
            raise ThumbFault(f"wrote to the read-only buffer in r{slot}")


@cache
def assemble(source: str) -> dict[str, tuple[bytes, int, bool]]:
    """Each asm_thumb function's machine code, its number of arguments and whether it returns uint."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "module.py")
        path.write_text(source)
        compiler = mpy_cross.run("-march=armv6m", str(path), stderr=subprocess.PIPE, text=True)
        errors = compiler.communicate()[1]
        if compiler.returncode:
            raise SyntaxError(errors)
        bodies = _MpyReader(path.with_suffix(".mpy").read_bytes()).assembler_bodies()
    # A .mpy does not name these functions, but it keeps them in source order.
    nodes = [
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.FunctionDef)
        and "micropython.asm_thumb" in map(ast.unparse, node.decorator_list)
    ]
    nodes.sort(key=lambda node: node.lineno)
    return {
        node.name: (body, len(node.args.args), getattr(node.returns, "id", None) == "uint")
        for node, body in zip(nodes, bodies, strict=True)
    }


class _MpyReader(io.BytesIO):
    """Walks version 6 of the .mpy format."""

    BYTECODE, ASSEMBLER = 0, 3
    STR, BYTES, TUPLE = 5, 6, 10

    def assembler_bodies(self) -> list[bytes]:
        if self.read(4)[:2] != b"M\x06":
            raise ValueError("not a version 6 .mpy")
        names, constants = self._number(), self._number()
        for _ in range(names):
            length = self._number()
            if not length & 1:  # otherwise it is the index of a built-in name
                self.read(length // 2 + 1)
        for _ in range(constants):
            self._skip_constant()
        return self._function()

    def _number(self) -> int:
        value, byte = 0, 0x80
        while byte & 0x80:
            byte = self.read(1)[0]
            value = value << 7 | byte & 0x7F
        return value

    def _skip_constant(self) -> None:
        kind = self.read(1)[0]
        if kind == self.TUPLE:
            for _ in range(self._number()):
                self._skip_constant()
        elif kind >= self.STR:
            self.read(self._number() + (kind in (self.STR, self.BYTES)))

    def _function(self) -> list[bytes]:
        header = self._number()
        kind, body = header & 3, self.read(header >> 3)
        for _ in range({self.BYTECODE: 0, self.ASSEMBLER: 3}.get(kind, 1)):  # flags and signature
            self._number()
        bodies = [body] if kind == self.ASSEMBLER else []
        for _ in range(self._number() if header & 4 else 0):
            bodies += self._function()
        return bodies
