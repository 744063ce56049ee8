"""The parts of a compiled file, as MicroPython's py/persistentcode.c reads version 6."""

import io
from typing import NamedTuple

_HEADER_BYTES = 4
_TEXT, _BYTES, _TUPLE = 5, 6, 10  # Kinds of constant. Those below these have no contents.


class Parts(NamedTuple):
    names: list[bytes]
    """Each as it stands in the file."""
    constants_at: int
    code_at: int


def is_spelt(name: bytes) -> bool:
    """Whether it is a length, the text and a zero. A name that every interpreter has is only a number."""
    return name[0] == 2 * (len(name) - 2) and name[-1] == 0


def _number(file: io.BytesIO) -> int:
    value = 0
    while (byte := file.read(1)[0]) & 0x80:
        value = (value | byte & 0x7F) << 7
    return value | byte


def _skip_constant(file: io.BytesIO) -> None:
    kind = file.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_number(file)):
            _skip_constant(file)
    elif kind >= _TEXT:
        file.read(_number(file) + (kind in (_TEXT, _BYTES)))


def parts(compiled: bytes) -> Parts:
    file = io.BytesIO(compiled)
    file.seek(_HEADER_BYTES)
    name_count, constant_count = _number(file), _number(file)
    names = []
    for _ in range(name_count):
        start = file.tell()
        size, is_built_in = divmod(_number(file), 2)
        file.read(0 if is_built_in else size + 1)
        names.append(compiled[start : file.tell()])
    constants_at = file.tell()
    for _ in range(constant_count):
        _skip_constant(file)
    return Parts(names, constants_at, file.tell())
