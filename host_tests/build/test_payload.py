"""What goes on a board."""

import ast
import json

import pytest

from backlightctl.build import link, payload, uf2_format
from backlightctl.sim import dry_run
from backlightctl.sim.emulators import images
from backlightctl.sim.panel import Panel
from backlightctl.sim.shim import ShimBoard
from support.light import curve_lightness, lightness
from support.rig import WIRINGS


def test_clusters_count_each_file_and_folder_in_whole_units():
    assert payload.clusters({"a.py": bytes(513), "lib/b/c.mpy": b"x"}) == 1024 + 512 + 2 * 512


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("runtime", payload.RUNTIMES)
@pytest.mark.parametrize("name", ["pico", "blackpill"])
def test_the_linked_files_for_one_board_and_chip_are_enough(name, runtime, wiring):
    options = WIRINGS[wiring]
    files = payload.linked(runtime, name, [options["chip"]]) | {
        "backlight.json": json.dumps(options).encode()
    }
    with ShimBoard(name, runtime, files) as board:
        panel = Panel(board, dry_run.plan(options, name, runtime))
        board.boot()
        command = board.globals["bl"].command
        lines = [
            "status",
            "fade 30 50",
            "save",
            "strobe 3 60",
            "strobe 3",
            "strobe off",
            "field mode",
            "clear",
        ]
        replies = [command(line) for line in lines]
        board.run(150)
        seen = lightness(panel.measure_ma() / panel.model.full_scale_ma)
    assert replies[1] == "ok 30"
    assert seen == pytest.approx(curve_lightness(30, panel.plan.floor), abs=0.5)
    assert (board.errors, panel.violations) == ([], [])


def test_the_library_runs_where_the_u_names_are_missing():
    """The simulator has none of them but `umachine`."""
    files = payload.with_u_names(payload.linked("micropython", "pico", ["anx6934"]))
    assert b"import uos" in b"".join(files.values())
    with ShimBoard("pico", "micropython", files | {"backlight.json": b'{"chip": "anx6934"}'}) as board:
        board.boot()
        assert board.globals["bl"].command("get") == "ok 50"


def test_no_call_names_a_parameter_that_linking_renames():
    trees = [ast.parse(path.read_bytes()) for path in payload.library().values()]
    nodes = [node for module in trees for node in ast.walk(module)]
    positional = {}
    for node in nodes:
        for each in node.body if isinstance(node, ast.ClassDef | ast.Module) else []:
            if isinstance(each, ast.FunctionDef):
                name = node.name if each.name == "__init__" else each.name
                positional.setdefault(name, set()).update(arg.arg for arg in each.args.args)
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    named = [
        (ast.unparse(call.func).rpartition(".")[2], word.arg) for call in calls for word in call.keywords
    ]
    assert len(named) > 20
    assert [(name, word) for name, word in named if word in positional.get(name, ())] == []


def test_linking_keeps_the_public_keywords_and_refuses_a_clash():
    joined = payload.linked("micropython")["lib/backlight/__init__.py"].decode()
    assert "def strobe(self, pulse_ms, hz=None, delay_ms=0, keep_brightness=False):" in joined
    assert "def __init__(self, chip, **options):" in joined
    with pytest.raises(ValueError, match="two modules joined as x define limit"):
        link.join("x", [b"limit = 1", b"limit = 2"])


def test_inheritance_across_files_works_as_it_does_in_the_sources():
    modules = {
        "one": b"""
class Root:
    _a, _mine = 0, 0
    _b = 1
    def _hook(self): return 0
    def get(self): return self._a, self._b, self._mine, self._hook()
class Base(Root): pass
""",
        "two": b"""
from backlight.one import Base
class Child(Base):
    _first = _second = _third = 7
    def _hook(self): return self._b + 1
""",
    }
    files, names = link.Linker(modules, [b"x.get"]).link(modules, {}), {}
    exec(files["one"] + files["two"].partition(b"\n")[2], names)
    (child,) = [each for each in names.values() if len(getattr(each, "__mro__", ())) == 4]
    assert child().get() == (0, 1, 0, 2)


@pytest.mark.emulated
def test_no_name_that_an_interpreter_has_is_shortened():
    """If this names one of yours, add it to INTERPRETERS_NAMES."""
    files = images.pico_micropython(), images.pico2_micropython(), images.pico_circuitpython()
    text = b"".join(page for file in files for page in uf2_format.unpack(file.read_bytes()).pages.values())
    records = images.blackpill_micropython().read_text().split()
    text += b"".join(bytes.fromhex(record[9:-2]) for record in records)
    short = payload.short_names()
    assert len(short) > 5 * len(set(short.values())) > 100
    assert [name for name in short if b"\0" * name.startswith("_") + name.encode() + b"\0" in text] == []


def test_the_host_finds_the_open_backlights_of_a_linked_build(make_rig):
    rig = make_rig("pico", {"chip": "ap3064"}, linked=True)
    assert rig.get("__import__('sys').modules['backlight'].live == [bl]")
