"""Any bytes give a result or a clean refusal, and the same one on every Python."""

import ast
import json
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from backlightctl.build import link, payload
from support.firmware import assert_refusal, bare_shim, say
from support.rig import CHIPS, WIRINGS

SUFFIXES = ["", "", "", "%", "%-", "+", "mA", " ms", "s", "k", " kHz", "k7", "M", "e2", "e-9", ",000"]
ODD = [
    "nan",
    "inf",
    "-0",
    "1_0",
    "0x02",
    "0x80",
    "off",
    "vsync",
    "true",
    "mode",
    ".",
    "1e38",
    "9" * 30,
    "'",
    "\\",
]
COMMANDS = [
    "set",
    "set",
    "set",
    "fade",
    "fade",
    "on",
    "off",
    "get",
    "status",
    "strobe",
    "reg",
    "field",
    "clear",
    "list",
    "help",
    "SET",
]
KEYS = sorted({key for options in WIRINGS.values() for key in options})
KEYS += [
    "pins",
    "name",
    "board",
    "curve",
    "restore",
    "console",
    "backlights",
    "pwm_hz",
    "min_hz",
    "mode",
    "ovp_v",
    "retries",
    "en",
    "pwm",
]

numbers = st.one_of(
    st.integers(0, 101).map(str),
    st.decimals(-1, 101, places=3).map(str),
    st.text("0123456789.", min_size=1, max_size=34),
)
words = st.builds(str.__add__, numbers, st.sampled_from(SUFFIXES)) | st.sampled_from(ODD)
sentences = st.builds(
    lambda address, command, rest: " ".join([address, command, *rest]).encode(),
    st.sampled_from(["", "", "", "1", "all", "2:"]),
    st.sampled_from(COMMANDS),
    st.lists(words, min_size=1, max_size=1) | st.lists(words, max_size=3),
)
values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(0, 30)
    | st.floats()
    | words
    | st.text("a \0\t\xe9\u03a9\U0001f4a1", max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3),
    max_leaves=4,
)
documents = st.builds(
    lambda base, more, encoding: json.dumps(base | more, ensure_ascii=False).encode(encoding),
    st.sampled_from(list(WIRINGS.values())),
    st.dictionaries(st.sampled_from(KEYS), values, max_size=2),
    st.sampled_from(["utf-8", "utf-8", "utf-8-sig", "utf-16"]),
)
punctuation = st.lists(st.sampled_from([*"{}[]:,\"'#\n \0a1", "/*", "*/", "//", "chip", "\\u"]), max_size=20)


def spliced(sound):
    """Sound input with a few bytes cut out or put in."""
    return st.builds(
        lambda data, at, cut, added: data[:at] + added + data[at + cut :],
        sound,
        st.integers(0, 60),
        st.integers(0, 3),
        st.binary(max_size=2),
    )


lines = st.one_of(sentences, sentences, spliced(sentences), st.binary(max_size=300))
files = st.one_of(
    documents, documents, spliced(documents), punctuation.map("".join).map(str.encode), st.binary()
)


def sample(strategy, count):
    found = []

    @settings(max_examples=count, phases=[Phase.generate])
    @given(strategy)
    def collect(value):
        found.append(value)

    collect()
    return found


@pytest.fixture(scope="module")
def some_lines():
    return sample(lines, 1000)


@pytest.fixture(scope="module")
def some_files():
    return sample(files, 500)


def alike(first, second):
    """Equal, but for the last digits of a 32-bit float."""
    if isinstance(first, float):
        return second == pytest.approx(first, rel=2e-6, abs=0)
    if type(first) is not type(second):
        return False
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(alike(first[key], second[key]) for key in first)
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(alike, first, second))
    return first == second


def gist(reply):
    """A refusal ends with the value, which each Python prints with its own number of digits."""
    return reply.partition(", not ")[0] if " from " in reply or " one of " in reply else reply


# A backlight that only checks and notes its calls, since unix MicroPython has no pins.
ANSWERS = """
import sys
if sys.platform == "linux":  # Unix MicroPython has no port, and a line that is only parsed needs none.
    class choice:
        class port:
            ticker = lambda callback: None
    sys.modules["backlight.ports.choice"] = choice
from backlight.commands import run
from backlight.options.checks import number
from backlight.options.config_file import parse

class Noting:
    brightness = level = 50
    class controller:
        obey = lambda: None
        latest = lambda: noting
        stepped = lambda level, last_lit, percent: min(max(round((level + percent) * 1e4), 0), 1000000) / 1e4
    def asks_for_light(self):
        return self.brightness > 0
    def __getattr__(self, name):
        return lambda *arguments: self.note(name, *arguments)
    def note(self, name, *arguments):
        calls.append((name, arguments))
        if name == "fade":
            number("ms", arguments[1], 0, 86_400_000)
            self.brightness = self.level = arguments[0]
        return {"strobe": None} if name == "status" else 0

def answer_line(line):
    calls.clear()
    return next(run(noting, line)), calls

def answer_file(data):
    try:
        return parse(data)
    except ValueError as error:
        return str(error)

calls, noting = [], Noting()
"""


def answers(function, inputs):
    return "".join(f"print(repr({function}({each!r})))\n" for each in inputs)


def read_answers(text):
    return [ast.literal_eval(line) for line in text.splitlines()]


def on_the_shim(code):
    with bare_shim() as board:
        return read_answers(board.exec(ANSWERS + code))


@pytest.mark.slow
@pytest.mark.parametrize("chip", ["anx6934", "cxa3834am", "apw8739"])
def test_any_line_gives_a_result_or_a_refusal_that_changes_nothing(make_rig, chip, some_lines):
    rig = make_rig("pico", CHIPS[chip])
    backlight, refused = rig.board.globals["bl"], 0
    for line in some_lines:
        before = backlight.status(), len(rig.panel.edges["en"])
        reply = backlight.command(line)
        if reply.startswith("ok "):
            assert reply.isprintable() and 0 <= backlight.brightness <= 100
            backlight.set(backlight.brightness)  # This ends any fade, so that the status stands still.
        else:
            assert_refusal(reply)
            assert (backlight.status(), len(rig.panel.edges["en"])) == before, line
            refused += 1
    assert 100 < refused < 950


@pytest.mark.slow
def test_any_file_gives_a_backlight_or_a_refusal_that_touches_nothing(some_files):
    with bare_shim("pico", "micropython") as board:
        edges, outcomes = [], []
        for pin in board.port.pads:
            board.watch(pin, lambda t_ns, level: edges.append(level))
        for data in some_files:
            board.files["b.json"] = data
            edges.clear()
            try:
                board.globals["Backlight"].load("b.json").close()
                outcomes.append("loaded")
            except ValueError as error:
                assert str(error).startswith("b.json: ") and str(error).isprintable(), data
                assert edges == [], data
            except OSError as error:
                assert "apw8739: no answer" in str(error)
    assert len(outcomes) > 25


def test_numbers_and_clean_json_mean_what_the_standard_library_says():
    with bare_shim() as board:
        units, loose_json = (board.globals["load"]("options." + name) for name in ("units", "loose_json"))

        @given(
            st.decimals(-(10**6), 10**6, places=4),
            st.sampled_from([("", 0), (" kOhm", 3), ("M", 6), ("m", -3)]),
        )
        def number(value, suffix):
            assert units.parse_number("r", f"{value}{suffix[0]}", "ohm") == float(
                value * Decimal(10) ** suffix[1]
            )

        leaves = st.none() | st.booleans() | st.text("ab1{}[]:,#/*'", max_size=6)
        keys = st.text("ab1{#/", max_size=3)
        trees = st.recursive(
            leaves, lambda inner: st.lists(inner) | st.dictionaries(keys, inner), max_leaves=6
        )

        @given(trees, st.sampled_from([None, 2, "\t"]))
        def document(value, indent):
            assert loose_json.decode(json.dumps(value, indent=indent).encode()) == value

        number()
        document()


@pytest.mark.slow
def test_unix_micropython_gives_the_same_answers(tmp_path, some_lines, some_files):
    code = answers("answer_line", some_lines) + answers("answer_file", some_files)
    script = tmp_path / "answers.py"
    script.write_text(f"import sys\nsys.path.insert(0, {str(payload.ROOT / 'lib')!r})\n{ANSWERS}{code}")
    command = [Path(sys.executable).with_name("micropython"), "-X", "heapsize=32M", script]
    theirs = read_answers(subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout)
    for given_, ours, other in zip(some_lines + some_files, on_the_shim(code), theirs, strict=True):
        if given_ in some_lines and isinstance(ours[0], str) and not isinstance(ours, str):
            ours, other = (gist(ours[0]), ours[1]), (gist(other[0]), other[1])
        assert alike(ours, other), (given_, ours, other)


def as_linked(match):
    module, name = f"backlight.{link.home(match[1])}".removesuffix(".__init__"), match[2]
    return f"from {module} import {payload.short_names().get(name, name)} as {name}"


@pytest.mark.slow
@pytest.mark.emulated
def test_32_bit_floats_give_the_same_answers(make_rig, some_lines, some_files):
    board, shim = (
        make_rig(target, CHIPS["ax7701"], only=(["ax7701"],))
        for target in ("emulated-blackpill", "blackpill")
    )
    for line in some_lines[::7]:
        if not re.search(b"status|strobe", line.lower()):  # That drive has no room for the strobe.
            assert gist(say(board, line)) == gist(say(shim, line)), line
    board.do(re.sub(r"from backlight\.(\S+) import (\w+)", as_linked, ANSWERS))
    chosen = some_files[::6]
    for data, ours in zip(chosen, on_the_shim(answers("answer_file", chosen)), strict=True):
        (theirs,) = read_answers(board.do(answers("answer_file", [data])))
        if "did you mean" not in str(ours).lower():  # That drive has no room for spelling advice.
            assert alike(ours, theirs), (data, ours, theirs)
