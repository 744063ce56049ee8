"""backlight.json as people type and save it, and each way in which it is refused."""

import json

import pytest

from backlightctl.sim import dry_run
from backlightctl.sim.board import BoardError
from support.firmware import assert_shows, bare_shim
from support.rig import EMULATED_BLACKPILL

CLEAN = """{
  "chip": "anx6934",
  "name": "left",
  "pins": {"pwm": "A8", "en": "B12"},
  "pwm_hz": 21000,
  "riset_ohm": 61450,
  "restore": 12.5
}
"""


def changed(*pairs):
    text = CLEAN
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text.encode()


OMEGA = changed("61450", '"61.45 k\u03a9"').decode()
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": OMEGA.encode("utf-8-sig"),
    "UTF-16": ("// \U0001f4a1\n" + OMEGA).encode("utf-16"),
    "UTF-16, big-endian": ("\ufeff" + OMEGA).encode("utf-16-be"),
    "UTF-16 with no mark": OMEGA.encode("utf-16-le"),
    "a code page in a comment": ("# 60 \xb0C\n" + CLEAN).encode("cp1252"),
    "CRLF": changed(",\n", ", // why\n", "\n", "\r\n"),
    "CR": changed(",\n", ", # why\n", "\n", "\r"),
    "comments": changed("{\n", '/* "a",\n} */ {\n', "21000,", "21000// it's {\n,", "\n}\n", "\n} # end"),
    "trailing commas": changed("12.5", "12.5,", '"B12"', '"B12" ,'),
    "upper case": CLEAN.upper().encode(),
    "stray spaces": changed(
        "chip", " Chip ", "anx6934", " ANX 6934\t", "pwm_hz", "PWM Hz", "left", "left\xa0"
    ),
    "other names for the pins": changed("A8", "pa8", "B12", " PB12"),
    "numbers in quotes": changed("21000", '"21000"', "61450", '" 61450.0 "', "12.5", '"12.5"'),
    "units": changed("21000", '"21 kHz"', "61450", '"61.45k"', "12.5", '"12.5 %"'),
    "a letter for the point": changed("61450", '"61k45"', "21000", "2.1e4"),
    "escapes": changed("61450", r'"61.45\u00a0k\u03A9"'),
    "single quotes": changed('"', "'"),
    "curly quotes": changed('"left"', "\u201cleft\u201d"),
    "no quotes": changed('"', ""),
    "in a list": b'{"backlights": [' + CLEAN.encode() + b",]}",
    "exactly 8 KB": CLEAN.encode().ljust(8192),
}

REFUSALS = [
    (changed("pwm_hz", "pwm_hs"), "'pwm_hs': did you mean pwm_hz?"),
    (changed("riset_ohm", "rset_ohm"), "'rset_ohm': did you mean riset_ohm?"),
    (changed("chip", "chp"), "'chp': did you mean chip?"),
    (changed('"name"', '"consol"'), "'consol': did you mean console?"),
    (changed('"en"', '"enn"'), "'enn': did you mean en?"),
    (changed('"name"', '"self"'), "unknown key 'self'"),
    (b'{"backlight": []}', "'backlight': did you mean backlights?"),
    (b'{"backlights": [], "curve": 2}', "unknown key 'curve'"),
    (changed('"name"', '"PWM_Hz "'), "line 5: duplicate key 'pwm_hz'"),
    (changed('"en"', '"pwm"'), "line 4: duplicate key 'pwm'"),
    (changed("21000", '"21 mA"'), "pwm_hz must be a number, such as 25 kHz, not '21 mA': wrong unit"),
    (changed("21000", '"1,000"'), "'1,000': a comma is ambiguous"),
    (changed("21000", "1,000"), "line 5: no colon after '000' (a comma in a number is ambiguous)"),
    (changed("21000", "NaN"), "pwm_hz must be a number"),
    (changed("21000", "1e999"), "pwm_hz must be a number"),
    (changed("21000", "true"), "pwm_hz must be a number"),
    (changed("21000", "21"), "pwm_hz must be a number from 100 to 30000, not 21"),
    (changed("21000,", "21000"), "line 6: a comma or } is missing"),
    (changed('"left"', '"left'), "line 3: a quote is not closed"),
    (changed("left", "k\xfcche"), "name must be"),
    (changed('"name": "left"', '"console": "maybe"'), "console must be true or false"),
    (changed("12.5", "[" * 7 + "]" * 7), "restore must be"),
    (changed("12.5", "[" * 8 + "]" * 8), "line 7: nested over 8 deep"),
    (b'{"a":' * 1000, "nested over 8 deep"),
    (CLEAN.encode().ljust(8193), "the file is over 8 KB"),
    (CLEAN.encode() * 2, "line 9: there is more after the end"),
    (CLEAN.encode()[:60], "cut off"),
    (b"/* " + CLEAN.encode(), "cut off"),
    (b" // nothing\n", "the file is empty"),
    (b"", "the file is empty"),
    (b"{}", "needs a chip"),
    (b"[]", "must list 1 to 6"),
    (b"anx6934", "needs a chip"),
]


def rig_with(make_rig, target, contents):
    """The Black Pill's drive has no room for them all, so one file is written afresh each time."""
    rig = make_rig(target)
    rig.wire(json.loads(CLEAN))
    for data in contents:
        if rig.emulated:
            trimmed = data.rstrip(b" ")
            spaces = len(data) - len(trimmed)
            pieces = f"[{trimmed!r}, b' ' * {spaces % 64}] + [b' ' * 64] * {spaces // 64}"
            rig.do(f"with open('b.json', 'wb') as file:\n for piece in {pieces}: file.write(piece)")
            if len(data) == 8192:  # This needs a heap as fresh as at start-up.
                rig.board.soft_reset()
                rig.do("from backlight import Backlight")
        else:
            rig.board.files["b.json"] = data
        yield rig


TARGETS = [
    "blackpill",
    "blackpill-cp",
    pytest.param("emulated-blackpill", marks=[*EMULATED_BLACKPILL.marks, pytest.mark.slow]),
]


@pytest.mark.parametrize("target", TARGETS)
def test_each_form_loads_like_the_clean_file(make_rig, target):
    for rig, form in zip(rig_with(make_rig, target, FORMS.values()), FORMS, strict=True):
        rig.do("bl = Backlight.load('b.json'); bl.restore()")
        loaded = rig.get("bl.chip, bl.name, bl.brightness, sorted(bl.driver.pins.items())")
        assert loaded == ("anx6934", "left", 12.5, [("en", 28), ("pwm", 8)]), form
        assert rig.get("bl.status()['full_ma']") == pytest.approx(20), form
        rig.run(1)
        starts = [t_ns for t_ns, level in rig.panel.edges["pwm"] if level]
        assert 1e9 / (starts[-1] - starts[-2]) == pytest.approx(21_000, rel=0.001), form
        rig.do("bl.close()")


@pytest.mark.parametrize("target", TARGETS)
def test_each_refusal_names_the_file_and_the_cause(make_rig, target):
    rigs = rig_with(make_rig, target, [data for data, _ in REFUSALS])
    for rig, (_, cause) in zip(rigs, REFUSALS, strict=True):
        with pytest.raises(BoardError) as refusal:
            rig.do("Backlight.load('b.json')")
        assert str(refusal.value).startswith("ValueError: b.json: ") and cause in refusal.value.message
    assert {level for _, level in rig.panel.edges["en"]} == {None}


@pytest.mark.parametrize("form", FORMS)
def test_the_host_reads_each_form_alike(form):
    (options,) = dry_run.parse(FORMS[form])
    assert dry_run.plan(options, "blackpill").pins == {"pwm": "A8", "en": "B12"}
    assert options | {"pins": None} == json.loads(CLEAN) | {"pins": None}


def test_a_file_cut_anywhere_is_refused():
    with bare_shim() as board:
        parse = board.globals["load"]("options.config_file").parse
        for data in CLEAN.encode().strip(), CLEAN.strip().encode("utf-16"):
            for size in range(len(data)):
                with pytest.raises(ValueError, match=r"cut off|empty" if size > 1 else None):
                    parse(data[:size])


@pytest.mark.parametrize("pin", [10, "10", "gp10", "GP 10", "GPIO10", 10.0])
def test_a_picos_pin(make_rig, pin):
    options = {"chip": "ax7701", "leds": 2, "pins": {"en": 10, "ctrl0": 6, "ctrl1": 7}}
    data = json.dumps(options | {"pins": options["pins"] | {"en": pin}}).encode()
    assert_shows(make_rig("pico", options, {"backlight.json": data}), 50)


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("rfb_ohm", "4k7", 4700),
        ("rfb_ohm", "4R7", 4.7),
        ("rfb_ohm", "1M2", 1_200_000),
        ("rfb_ohm", "500 m\u2126", 0.5),
        ("rfb_ohm", "10 kOhms", 10_000),
        ("current_ma", "120 mA", 120),
        ("current_ma", ".12A", 120),
        ("limit_a", "2200 mA", 2.2),
        ("boost_khz", "400k", 400),
        ("boost_khz", "0.4 MHz", 400),
        ("ovp_v", "50V", 50),
        ("dc_dim_ms", "0.01 s", 10),
        ("leds", "3", 3),
        ("curve", "2.2", 2.2),
        ("curve", "Linear", "linear"),
        ("restore", "OFF", "off"),
        ("tied", "True", True),
        ("bank_ohm", ["33k", 68000, "0M15"], [33_000, 68_000, 150_000]),
    ],
)
def test_a_value(key, text, value):
    assert dry_run.parse(json.dumps({"chip": "x", key: text}).encode()) == [{"chip": "x", key: value}]


def test_load_picks_by_name_or_number():
    with bare_shim() as board:
        board.files["b.json"] = b'[{"chip": "anx6934", "name": "Left"}, {"chip": "ax7701"}]'
        for name, chip in (None, "anx6934"), ("LEFT", "anx6934"), (2, "ax7701"), ("2", "ax7701"):
            with board.eval(f"Backlight.load('b.json', {name!r})") as backlight:
                assert backlight.chip == chip
        with pytest.raises(BoardError, match=r"b\.json: no backlight has the name 'right'"):
            board.eval("Backlight.load('b.json', 'right')")
