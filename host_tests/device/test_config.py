"""`backlightctl config`, and changing the text of a backlight.json."""

import json

import pytest

from backlightctl.device.config_text import edited
from backlightctl.sim import dry_run
from support.bench import plug
from support.cli import attached, refuse, succeed  # noqa: F401

AX7701 = {"chip": "ax7701", "restore": "off"}
AMBIENT = {"ambient": {"sda": "GP4", "scl": "GP5"}}


@pytest.mark.parametrize(
    ("before", "changes", "after"),
    [
        ('{"chip": "pwm"}', {"pwm_hz": 200}, '{"chip": "pwm", "pwm_hz": 200}'),
        ("{chip: pwm, PWM-Hz: '1 kHz'/*a*/}", {"pwm_hz": 200}, "{chip: pwm, PWM-Hz: 200/*a*/}"),
        (
            '// "pwm_hz": 1 }\r\n{\r\n\t"chip": "pwm" # it\'s {\r\n}',
            {"pwm_hz": 200, "curve": "linear"},
            '// "pwm_hz": 1 }\r\n{\r\n\t"chip": "pwm", # it\'s {\r\n'
            '\t"pwm_hz": 200,\r\n\t"curve": "linear"\r\n}',
        ),
        (
            '```json\n{\n  "chip": "pwm", /* a */ // b\n  // c\n}\n```',
            {"max_output": 0.5},
            '```json\n{\n  "chip": "pwm", /* a */ // b\n  "max_output": 0.5,\n  // c\n}\n```',
        ),
        (
            "\ufeff{\u201cchip\u201d: pwm, \u201cmin pulse us\u201d: \u201c5 \u00b5s\u201d} // \u00e9",
            {"min_pulse_us": 7},
            "\ufeff{\u201cchip\u201d: pwm, \u201cmin pulse us\u201d: 7} // \u00e9",
        ),
        (
            '{"chip": "pwm", "inputs": {"ambient": {"points": [[1, 2], [3, 4]] /* x */}, "idle": {}}}',
            {"ambient.points": [[1, 5], [9, 60]], "ambient.enabled": False, "idle.percent": 5},
            '{"chip": "pwm", "inputs": {"ambient": {"points": [[1, 5], [9, 60]], "enabled": false /* x */}, '
            '"idle": {"percent": 5}}}',
        ),
        ('{"chip": "pwm"}', {"idle.percent": 5}, '{"chip": "pwm", "inputs": {"idle": {"percent": 5}}}'),
        (
            '{"chip": "pwm", "inputs": null}',
            {"idle.percent": 5},
            '{"chip": "pwm", "inputs": {"idle": {"percent": 5}}}',
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_only_the_values_change(before, changes, after, encoding):
    assert edited(before.encode(encoding), 0, changes) == after.encode(encoding)
    assert dry_run.parse(after.encode(encoding))


@pytest.mark.parametrize("form", ["[{}, {},]", '{{"console": true, "Backlights": [{}, {}]}}'])
def test_only_the_one_backlight_changes(form):
    entry = '{"chip": "pwm", "pwm_hz": 100}'
    after = edited(form.format(entry, entry).encode() + b" // \xe9", 1, {"pwm_hz": 200})
    assert after == form.format(entry, entry.replace("100", "200")).encode() + b" // \xe9"


def test_reading_changing_saving_and_resetting(make_rig, monkeypatch):
    rig = plug(make_rig, monkeypatch, "pico", AX7701 | {"inputs": AMBIENT})
    assert json.loads(succeed("config", "--json"))["pwm_hz"] == 1000
    assert "  ambient.enabled " in succeed("config")
    assert "Nothing differs" in succeed("config", "changes")
    assert succeed("config", "pwm_hz", "0.5", "kHz") == "500\n"
    assert "200 to 1000" in refuse("config", "pwm_hz", "5000")
    assert "pwm_hz" in refuse("config", "pwm_zh")
    assert succeed("config", "pwm_hz") == "500\n"
    rig.board.boot()
    assert succeed("config", "pwm_hz") == "1000\n"
    succeed("config", "ambient.points", "[[1, 20], [100, 80]]", "--save")
    rig.board.boot()
    assert json.loads(succeed("config", "ambient.points")) == [[1, 20], [100, 80]]
    succeed("config", "reset")
    assert json.loads(succeed("config", "changes", "--json")) == {}


def test_write_puts_the_changes_into_the_right_entry(make_rig, monkeypatch, tmp_path):
    text = """{"backlights": [
  {"chip": "ax7701"},  // left
  {"chip": "ap3064", "name": "right", "pins": {"pwm": 10, "en": 11}}  // right
]}"""
    plug(make_rig, monkeypatch, "pico", {"backlights": dry_run.parse(text.encode())})
    file = tmp_path / "real.json"
    file.write_text(text)
    file.chmod(0o640)
    (tmp_path / "link.json").symlink_to(file)
    assert "no changes" in succeed("config", "--write", "link.json")
    succeed("config", "max_output", "80%", "--name", "right", "--write", "link.json")
    assert file.read_text() == text.replace("11}", '11}, "max_output": 0.8')
    assert (file.stat().st_mode & 0o777, sorted(each.name for each in tmp_path.iterdir())) == (
        0o640,
        ["link.json", "real.json"],
    )


@pytest.mark.parametrize(
    ("text", "refusal", "on_the_board"),
    [
        ('{"chip": "pwm"}', "not this board's file", 1),
        ('{"chip": "ax7701"', "cut off", 1),
        ('{"chip": "ax7701", "min_output": 0.6}', "is left as it is", 0.5),
    ],
)
def test_a_file_that_does_not_fit_is_left_alone(make_rig, monkeypatch, tmp_path, text, refusal, on_the_board):
    plug(make_rig, monkeypatch, "pico", AX7701)
    (tmp_path / "mine.json").write_text(text)
    assert refusal in refuse("config", "max_output", "0.5", "--write", "mine.json")
    assert (tmp_path / "mine.json").read_text() == text
    assert json.loads(succeed("config", "max_output")) == on_the_board
