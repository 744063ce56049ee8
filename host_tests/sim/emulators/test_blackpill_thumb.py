"""The caller of single asm_thumb functions finds the right code, and notices when it misbehaves."""

from array import array

import pytest

from support.thumb import ThumbFault, ThumbFunction

HEAD = """
import micropython
CONSTANTS = ("a long string of text", b"", b"xy", 1.5, 1 << 70, None, (True, ...))
@micropython.viper
def viper(x: int) -> int:
    return x + 1
@micropython.native
def native():
    return lambda: 1
@micropython.asm_thumb
def decoy() -> uint:
    mov(r0, 0)
    mvn(r0, r0)
@micropython.asm_thumb
def f(r0, r1, r2, r3):
"""


def function(body, cpu="m0"):
    return ThumbFunction(HEAD + "".join(f"    {line}\n" for line in body.split("; ")), "f", cpu)


@pytest.mark.parametrize("cpu", ["m0", "m4"])
def test_arguments_buffers_and_result(cpu):
    f = function("ldr(r4, [r0, 4]); add(r4, r4, r2); str(r4, [r0, 0]); strb(r3, [r1, 2]); mov(r0, r4)", cpu)
    for addend in (-50, 3):
        words, octets = array("i", [0, 8]), bytearray(3)
        assert f(words, octets, addend, 0x141) == 8 + addend
        assert (list(words), octets) == ([8 + addend, 8], b"\0\0A")


def test_uint_result_and_one_buffer_passed_twice():
    assert ThumbFunction(HEAD + "    nop()\n", "decoy")() == 0xFFFF_FFFF
    shared = bytearray(1)
    assert function("strb(r2, [r0, 0]); ldrb(r0, [r1, 0])")(shared, shared, 9, 0) == 9


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("strb(r2, [r0, 8])", "outside the buffer in r0"),
        ("sub(r0, 1); strb(r2, [r0, 0])", "outside the buffer in r0"),
        ("strb(r2, [r1, 0])", "read-only"),
        ("mov(r8, r2)", "r8"),
        ("mov(r3, r13); ldr(r3, [r3, 20]); bx(r3)", "sp"),
        ("ldrb(r0, [r2, 0])", "UNMAPPED"),
        ("label(AGAIN); b(AGAIN)", "no return"),
    ],
)
def test_misbehaviour(body, complaint):
    with pytest.raises(ThumbFault, match=complaint):
        function(body)(bytearray(8), bytes(4), 1, 0)


@pytest.mark.parametrize(
    ("body", "result"),
    [("data(2, 0xFBB2, 0xF0F3)", 6), ("add(r0, 1); ldr(r0, [r0, 0])", 0x04030201)],
    ids=["udiv", "unaligned load"],
)
def test_only_the_m4_can(body, result):
    assert function(body, "m4")(bytes(range(8)), 0, 42, 7) == result
    with pytest.raises(ThumbFault):
        function(body, "m0")(bytes(range(8)), 0, 42, 7)
