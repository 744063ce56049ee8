"""Imports between linked files."""

from backlightctl.build import link

ONE = b"""
from micropython import const
LIMIT = const(7)
KEPT = const(8)
def twice(): return 2 * LIMIT
def other(): pass
"""
TWO = b"""
from backlight.one import LIMIT as MOST
from backlight.one import twice
import sys
from backlight.one import other
def get(module):
    from backlight.one import LIMIT
    return MOST + LIMIT + twice() + module.KEPT, other
"""


def test_a_number_is_put_where_it_is_used_and_imports_from_one_file_are_joined():
    modules = {"one": ONE, "two": TWO}
    files = link.Linker(modules, [b"x.get, x.twice, x.other"]).link(modules, {})
    assert b"LIMIT" not in files["one"] + files["two"]
    line = b"from backlight.one import twice, other\n"
    assert (files["two"].count(b"from "), files["two"].count(line)) == (1, 1)
    one = type(link)("one")
    exec(files["one"], vars(one))
    two = dict(vars(one))
    exec(files["two"].replace(line, b""), two)
    assert two["get"](one)[0] == 7 + 7 + 14 + 8
