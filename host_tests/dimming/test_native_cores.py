"""The viper and Thumb cores match the plain one bit for bit, as machine code."""

import ast
import functools
import inspect
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlightctl.build import payload
from support import cores
from support.rig import EMULATED_BLACKPILL, EMULATED_PICO
from support.thumb import ThumbFunction


def expected(cases):
    return [cores.run(cores.plain(), case) for case in cases]


@functools.cache
def thumb(cpu):
    names = "plan", "render", "repeat"
    return SimpleNamespace(**{name: ThumbFunction(cores.source("thumb"), name, cpu) for name in names})


@pytest.mark.parametrize("cpu", ["m0", "m4"])
@pytest.mark.parametrize("make", cores.MAKERS)
@settings(max_examples=400)
@given(st.randoms(use_true_random=False), st.booleans())
def test_thumb_under_unicorn(cpu, make, rng, edges):
    case = make(rng, edges)
    assert cores.run(thumb(cpu), case) == cores.run(cores.plain(), case)


@pytest.mark.parametrize(("core", "edges"), [("viper", False), ("viper", True), ("plain", False)])
def test_under_unix_micropython_with_the_heap_locked(tmp_path, core, edges):
    cases = cores.cases(1500, edges)
    (tmp_path / "core.py").write_text(cores.source(core))
    (tmp_path / "cases.txt").write_text("\n".join(map(repr, cases)))
    loop = "for line in open('cases.txt'): print(run(core, eval(line), micropython))"
    interpreter = shutil.which("micropython", path=Path(sys.executable).parent)
    command = [interpreter, "-c", f"import core, micropython{cores.RUNNER}{loop}"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert [ast.literal_eval(line) for line in output.splitlines()] == expected(cases)


def digest(result):
    """Short enough for the emulated serial line."""
    total = result[0]
    for word in result[1] + result[2]:
        total = (total * 31 + (word >> 16) + (word & 0xFFFF) * 3) % 8388593
    return total


DIGEST = inspect.getsource(digest)


@pytest.mark.parametrize("target", [EMULATED_PICO, EMULATED_BLACKPILL])
def test_all_three_with_32_bit_integers_on_the_official_interpreter(make_rig, target):
    """Viper goes as source, so on the Black Pill it meets the compiler that has the index fault."""
    cases = cores.cases(30 if "pico" in target else 150, edges=True)
    files = {"viper.py": cores.source("viper").encode(), "cases.txt": "\n".join(map(repr, cases)).encode()}
    files |= {
        f"{name}.mpy": payload.build("micropython")[f"lib/backlight/dimming_{name}.mpy"]
        for name in ("plain", "thumb")
    }
    rig = make_rig(target, files=files)
    rig.do(f"import plain, viper, thumb{cores.RUNNER}{DIGEST}")
    for name in "plan", "render", "repeat":
        short = payload.short_names().get(name, name)
        rig.do(f"plain.{name}, thumb.{name} = plain.{short}, thumb.{short}")
    row = "[digest(run(core, eval(line))) for core in (plain, viper, thumb)]"
    results = list(map(ast.literal_eval, rig.do(f"for line in open('cases.txt'): print({row})").splitlines()))
    assert results == [[digest(result)] * 3 for result in expected(cases)]


@pytest.mark.emulated
@pytest.mark.parametrize(("broken", "core"), [(["thumb"], "viper"), (["thumb", "viper"], "python")])
def test_the_next_core_takes_over_from_one_that_cannot_load(make_rig, broken, core):
    """Only the build for any board has the viper core."""
    files = {path: data for path, data in payload.build("micropython").items() if path.startswith("lib/")}
    files |= {f"lib/backlight/dimming_{name}.mpy": b"M\x05\0\0" for name in broken}
    rig = make_rig("emulated-pico", files=files)
    rig.add({"chip": "anx6934"})
    rig.do("bl.fade(10, 60)")
    seen = [rig.lightness(15) for _ in range(3)]
    assert rig.get("bl.status()['core']") == core
    assert 1 < seen[0] < seen[1] - 1 < seen[2] - 2
    assert b"rror" not in rig.board.receive()
