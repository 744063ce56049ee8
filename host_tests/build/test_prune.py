"""What is dropped from an install, and what is not."""

import ast

import pytest

from backlightctl.build import prune


@pytest.mark.parametrize(
    ("source", "left"),
    [
        ("a() if _RP2 else b()", "b()"),
        ("if self.port.FAMILY == 'stm32':\n a()\nelse:\n b()", "a()"),
        ("if not port.BACKGROUND:\n a()", "pass"),
        ("_RP2 or a() or b()", "a() or b()"),
        ("_RP2 and a()", "False"),
        ("a() and _RP2", "a() and False"),
        ("_RP2 = sys.platform == 'rp2'", "_RP2 = False"),
        ("support.FAMILY, MY_RP2", "(support.FAMILY, MY_RP2)"),
        ("def f():\n if not _RP2:\n  return 1\n return 2", "def f():\n    return 1"),
    ],
)
def test_branches_for_other_boards(source, left):
    tree = ast.parse(source)
    prune.fold(tree, prune.facts("micropython", "stm32"))
    assert ast.unparse(tree) == left


def test_without_a_board_only_the_runtime_is_known():
    tree = ast.parse("_RP2, sys.platform, port.BACKGROUND")
    prune.fold(tree, prune.facts("circuitpython", None))
    assert ast.unparse(tree) == "(_RP2, sys.platform, False)"


def test_what_nothing_names():
    one = ast.parse("DATA = 1\nMADE = f()\ndef helper(): DATA\ndef unused(): helper()\ndef shared(): pass")
    two = ast.parse(
        "class A:\n def __init__(s): x.shared\n def named(s): pass\n def public(s): getattr(s, 'named')\n"
        " def gone(s): pass"
    )
    prune.shake([one, two], ["public"])
    assert ast.unparse(one) == "MADE = f()\n\ndef shared():\n    pass"
    assert [node.name for node in two.body[0].body] == ["__init__", "named", "public"]


def test_what_only_names_itself_and_a_method_whose_name_only_a_variable_has():
    tree = ast.parse(
        "class A:\n def cap(s): s.inner.cap()\n def flag(s): pass\n def get(s, flag): flag\n"
        " @property\n def level(s): pass\n @level.setter\n def level(s, x): pass\n"
        " def old(s): pass\n new = old"
    )
    prune.shake([tree], ["get", "level", "new"])
    assert [getattr(node, "name", "=") for node in tree.body[0].body] == ["get", "level", "level", "old", "="]
