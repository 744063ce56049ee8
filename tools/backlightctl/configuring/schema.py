"""The JSON Schema of backlight.json, which `make schema` writes.

It knows the keys and the kinds of their values. Ranges depend on other options, so they are left to `check`.
"""

import json
from pathlib import Path
from typing import Any

from backlightctl.build import payload
from backlightctl.configuring import tables
from backlightctl.configuring.free_pins import INPUTS
from backlightctl.configuring.tables import Table

Schema = dict[str, Any]

PATH = Path(__file__).with_name("backlight.schema.json")

_ONLY_IN_PYTHON = ("i2c", "read")  # Their values are objects and functions.


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _object(properties: Schema, *required: str) -> Schema:
    needs = {"required": list(required)} if required else {}
    return {"type": "object", "properties": properties, "additionalProperties": False} | needs


def _or_null(schema: Schema) -> Schema:
    return schema | {"type": [schema["type"], "null"]}


def _list(items: Schema, length: int | None = None) -> Schema:
    return {"type": "array", "items": items} | ({"minItems": length, "maxItems": length} if length else {})


def _in_any_case(*words: str) -> Schema:
    """A schema's patterns have no flag for this."""
    spelt = ["".join(f"[{c}{c.upper()}]" if c.isalpha() else c for c in word) for word in words]
    return {"type": "string", "pattern": f"^({'|'.join(spelt)})$"}


def _choice(*allowed: Any) -> Schema:
    """An editor offers the plain values. The firmware also takes any case, and a number with its unit."""
    if isinstance(allowed[0], bool):
        return {"type": ["boolean", "null"]}
    typed = _in_any_case(*allowed) if isinstance(allowed[0], str) else _ref("typed")
    return {"anyOf": [{"enum": [*allowed, None]}, typed]}


def _number_or(*words: str) -> Schema:
    return {"anyOf": [*_choice(*words)["anyOf"], _ref("number")]}


# The options that the firmware checks with code of their own.
_SHAPES = {
    "bank_ohm": _or_null(_list(_ref("number"), 3)),
    "board": _choice(*payload.FAMILIES),
    "curve": _number_or("cie", "linear"),
    "keep_brightness": _choice(False, True),
    "model": {"type": ["string", "null"]},
    "name": {"type": ["string", "null"]},
    "no_signal": _number_or("off"),
    "points": _or_null(_list(_list(_ref("number"), 2))),
    "range": _or_null(_list(_ref("number"), 2)),
    "restore": _number_or("last", "off"),
    "tracks": {"type": ["string", "integer", "null"]},
}


def _value(name: str, table: Table) -> Schema:
    known = tables.read()
    if name in _SHAPES or name in known.nested or name == "inputs":
        return _ref(name)
    if name in table.choices:
        return _choice(*table.choices[name])
    if name in table.numbers or name.rpartition("_")[2] in known.units:
        return _ref("number")
    raise LookupError(f"the schema cannot tell what {name} takes: add it to _SHAPES")


def _options(table: Table, wiring: Schema) -> Schema:
    options = {}
    for name, default in table.defaults.items():
        if name not in _ONLY_IN_PYTHON:
            value = wiring.get(name) or _value(name, table)
            if default is not None:
                shown = round(default, 6) if isinstance(default, float) else default
                # Whatever stands beside a reference is ignored.
                value = ({"allOf": [value]} if "$ref" in value else value) | {"default": shown}
            options[name] = value
    return options


def _chip(table: Table) -> Schema:
    pins = _or_null(_object(dict.fromkeys(table.roles, _ref("pin"))))
    return {"properties": _options(table, {"pins": pins})}


def _input(kind: str, table: Table) -> Schema:
    pin = {"anyOf": [_ref("pin"), {"type": "null"}]}
    return {"description": INPUTS[kind].about} | _object(_options(table, dict.fromkeys(table.roles, pin)))


def _nested(keys: tuple[str, ...]) -> Schema:
    return {"anyOf": [_object({key: _value(key, Table()) for key in keys}), {"enum": [False, None]}]}


def _backlight(*beside: str) -> Schema:
    """`chip` decides which other keys there may be."""
    chips = tables.read().chips
    cases = []
    for name, table in chips.items():
        keys = ["chip", *_chip(table)["properties"], *beside]
        named = {"properties": {"chip": _in_any_case(name)}, "required": ["chip"]}
        cases.append({"if": named, "then": {"allOf": [_ref(name)], "propertyNames": {"enum": keys}}})
    chip = {"description": "The LED driver", "anyOf": [{"enum": list(chips)}, _in_any_case(*chips)]}
    return {"type": "object", "required": ["chip"], "properties": {"chip": chip}, "allOf": cases}


def build() -> Schema:
    known = tables.read()
    top = {"$schema": {"type": "string"}} | dict.fromkeys(known.switches, _choice(False, True))
    several = _list(_backlight()) | {"minItems": 1, "maxItems": known.most_backlights}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "backlight.json",
        "description": "One backlight, or several. `backlightctl check` also checks the ranges and the pins.",
        # Visual Studio Code reads these two.
        "allowComments": True,
        "allowTrailingCommas": True,
        "if": {"type": "array"},
        "then": _ref("several"),
        "else": {
            "properties": top | {"backlights": _ref("several")},
            "if": {"required": ["backlights"]},
            "then": {"type": "object", "propertyNames": {"enum": ["backlights", *top]}},
            "else": _backlight(*top),
        },
        "definitions": {
            "typed": {"type": "string", "pattern": r"^\s*[-+]?\.?[0-9]"},
            "number": {
                "description": 'A number, or one with its unit, such as "21 kHz" or "60 %"',
                "anyOf": [{"type": ["number", "null"]}, _ref("typed")],
            },
            "pin": {"description": 'A pin, such as 2, "GP2" or "PA8"', "type": ["integer", "string"]},
            "several": several,
            "inputs": _or_null(_object({kind: _input(kind, table) for kind, table in known.inputs.items()})),
        }
        | _SHAPES
        | {name: _nested(keys) for name, keys in known.nested.items()}
        | {chip: _chip(table) for chip, table in known.chips.items()},
    }


def _laid_out(value: Any, indent: str = "") -> str:
    """As JSON, with whatever is short on one line."""
    line, deeper = json.dumps(value), indent + "  "
    if len(line) <= 100 or not isinstance(value, dict | list):
        return line
    if isinstance(value, dict):
        parts = [f"{json.dumps(key)}: {_laid_out(each, deeper)}" for key, each in value.items()]
    elif any(isinstance(each, dict) for each in value):
        parts = [_laid_out(each, deeper) for each in value]
    else:
        return line
    return f"{line[0]}\n{deeper}" + f",\n{deeper}".join(parts) + f"\n{indent}{line[-1]}"


def text() -> str:
    return _laid_out(build()) + "\n"


if __name__ == "__main__":
    PATH.write_text(text())
