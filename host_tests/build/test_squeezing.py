"""What makes an STM32's archive smaller changes nothing that a board does."""

import ast
import random
import zlib

import pytest

from backlightctl.build import hooks, mpy_format, name_order, payload, prune, thorough_deflate

NOISE = random.Random(1).randbytes(2048)
SKEWED = b"".join(bytes([n]) * int(1.7**n) for n in range(17))  # Its plain Huffman code would pass 15 bits.


@pytest.mark.parametrize(
    "data",
    [
        b"a",
        bytes(700),
        NOISE * 2,
        bytes(random.Random(2).sample(SKEWED, len(SKEWED))),
        b"the primer, the end",
    ],
    ids=["a byte", "a run", "a whole window back", "skewed", "primed"],
)
def test_zlib_reads_what_is_deflated_thoroughly(data):
    deflated = thorough_deflate.blocks(data, b"the primer", [len(data) // 2], 2048) + b"\0\0\xff\xff"
    assert zlib.decompressobj(-11, b"the primer").decompress(deflated) == data
    assert len(deflated) < 0.6 * len(data) + 20


def test_the_most_used_names_get_the_numbers_of_one_byte():
    source = "".join(f"x.rare{n}\n" for n in range(130)).encode() + b"x.often\n" * 100
    plain = payload.compile_module("", source)
    ordered = payload.compile_module("", name_order.ordered(source, plain))
    assert sorted(mpy_format.parts(ordered).names) == sorted(mpy_format.parts(plain).names)
    assert 310 < len(plain) - len(ordered) <= 330  # A byte for each use of `x` and of `often`


def test_only_a_load_that_must_fail_loses_what_follows_it():
    source = "def f(a):\n if a:\n  return str(load_extra('gone').g(a))\n load_extra('here').g(a)\n"
    tree = ast.parse(source + " a = load_extra('gone').g(a)\n return a")
    prune.refuse(tree, ["here"])
    refusal = "return load_extra('absent')"
    lines = [line.strip() for line in ast.unparse(tree).splitlines()]
    assert lines == ["def f(a):", "if a:", refusal, "load_extra('here').g(a)", refusal]


def filled(tree):
    """Each attribute that is given something, that is added to, or whose setter is called."""
    for node in ast.walk(tree):
        match node:
            case (
                ast.Assign(targets, value)
                | ast.AugAssign(targets, _, value)
                | ast.AnnAssign(targets, _, value)
            ):
                if value and ast.unparse(value) not in ("None", "[]"):
                    for target in targets if isinstance(targets, list) else [targets]:
                        yield from (getattr(each, "attr", "") for each in getattr(target, "elts", [target]))
            case ast.Call(ast.Attribute(ast.Attribute(_, name), "append" | "extend" | "insert")):
                yield name
            case ast.Call(ast.Attribute(_, "run_errand")):
                yield "errand"


def test_no_other_module_fills_a_hook():
    by_way_of = {
        "tracker": {"api"},  # With what `tracks` makes
        "strobe": {"chips.cxa3834am"},  # With what `chips.cxa3834am_blink` makes
        "errand": {"controller", "chips.driver"},  # `run_errand` itself, and the driver as it takes one
    }
    modules = {
        path.removeprefix(payload.PACKAGE)[:-3].replace("/", "."): {*filled(ast.parse(source.read_bytes()))}
        for path, source in payload.library().items()
    }
    for fillers, empty in hooks.HOOKS.items():
        for name in {each.partition(".")[2] for each in empty}:
            found = {module for module, names in modules.items() if name in names}
            assert found and found <= {*fillers, *by_way_of.get(name, ())}, name
