"""Validates a configuration against the shipped JSON Schema."""

import functools
import json

from jsonschema import Draft7Validator

from backlightctl.configuring import schema
from backlightctl.sim import dry_run


@functools.cache
def validator():
    return Draft7Validator(json.loads(schema.PATH.read_text()))


def complaints(configuration):
    return [error.message for error in validator().iter_errors(configuration)]


def read_loosely(data):
    """It need not be strict JSON. Keys come back in their plain spelling, and numbers as numbers."""
    with dry_run.loader("pico", "micropython") as load:
        return _with_numbers(load("options.loose_json").decode(data))


def _with_numbers(value):
    if isinstance(value, dict):
        return {key: _with_numbers(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_numbers(each) for each in value]
    try:
        return json.loads(value) if isinstance(value, str) else value
    except ValueError:
        return value
