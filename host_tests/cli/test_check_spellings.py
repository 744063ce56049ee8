"""`check` gives the same answer for a file however it is spelt or encoded."""

import pytest

from backlightctl.sim import dry_run
from support.cli import attached, succeed  # noqa: F401

CLEAN = '{"chip": "anx6934", "inputs": {"ddc": {"sda": 4, "scl": 5}}}'


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace("ddc", "DDC").encode(),
        CLEAN.upper().encode("utf-16"),
        CLEAN.encode("utf-16"),
        b"\xfe\xff" + CLEAN.encode("utf-16-be"),
        CLEAN.replace('"ddc"', "Ddc").encode("utf-8-sig"),
        f"[{CLEAN.upper()}]".encode(),
    ],
    ids=["capitals", "capitals in UTF-16", "UTF-16", "big-endian", "unquoted", "in a list"],
)
def test_ddc_is_found(tmp_path, data):
    file = tmp_path / "backlight.json"
    file.write_text(CLEAN)
    expected = succeed("check", file)
    assert "ddc" in expected
    file.write_bytes(data)
    assert succeed("check", file) == expected


@pytest.mark.parametrize("text", ['{"chip": "pwm", "name": "ddc"}', '{"chip": "pwm"} // no ddc', '{"ddc"'])
def test_the_word_alone_does_not_ask_for_a_newer_micropython(text):
    with dry_run.shim("pico", "micropython", {"backlight.json": text.encode()}) as board:
        board.boot()
        assert board.exec("import sys\nprint(sys.implementation.version[:2])") == "(1, 25)\n"
