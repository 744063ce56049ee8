"""A MicroPython board's files, through the raw REPL."""

import base64
import re
from collections.abc import Collection
from pathlib import PurePosixPath
from typing import Any

from backlightctl.build import frozen
from backlightctl.device.connection import CodeFailed, Connection
from backlightctl.device.install.target import Advance, Entry, Identity
from backlightctl.errors import UserError

_CHUNK = 3072  # For each round trip
_PIECE = 512  # For each allocation: the heap of a board that has been running has no large gaps.

_IDENTIFY = """\
import os, sys
print("\\x1e", [(i.name, tuple(i.version[:3]), os.uname().machine, getattr(i, "_mpy", 0))
 for i in [sys.implementation]][0])
"""

_FROZEN_LABEL = f"""\
try:
 print("\\x1e", [__import__("{frozen.LABEL_MODULE}").LABEL])
except ImportError:
 print("\\x1e", [""])
"""

# One name holds it all, since the user's own names are still at the prompt.
_HELPERS = """\
class _bl:
 import os, sys, hashlib
 from binascii import a2b_base64 as decode, b2a_base64 as encode
 root = "/" if sys.platform == "rp2" else "/sd/" if "/sd" in sys.path else "/flash/"
 def walk(path, found):
  try:
   stat = _bl.os.stat(_bl.root + path)
  except OSError:
   return
  if stat[0] & 0x4000:
   found[path] = 0, b""
   for name in _bl.os.listdir(_bl.root + path):
    _bl.walk(path + "/" + name, found)
   return
  digest = _bl.hashlib.sha256()
  with open(_bl.root + path, "rb") as file:
   while data := file.read(512):
    digest.update(data)
  found[path] = stat[6], digest.digest()
 def survey(paths):
  found = {}
  for path in paths:
   _bl.walk(path, found)
  return found
 def read(path):
  with open(_bl.root + path, "rb") as file:
   while data := file.read(384):
    print("\\x1e", _bl.encode(data).decode(), end="")
 def remove(paths):
  for path in paths:
   path = _bl.root + path
   (_bl.os.rmdir if _bl.os.stat(path)[0] & 0x4000 else _bl.os.remove)(path)
 def begin(folders, path):
  for folder in folders:
   try:
    _bl.os.stat(_bl.root + folder)
   except OSError:
    _bl.os.mkdir(_bl.root + folder)
  _bl.file = open(_bl.root + path, "wb")
 def add(text):
  data = _bl.decode(text)
  if _bl.file.write(data) != len(data):
   raise OSError(28)
 def end(partial, path):
  _bl.file.close()
  _bl.os.rename(_bl.root + partial, _bl.root + path)
 def darken(forget):
  modules = _bl.sys.modules
  for each in getattr(modules.get("backlight.controller") or modules.get("backlight"), "live", [])[:]:
   try:
    each.close()
   except OSError:
    pass
  safe = modules.get("backlight_safe")
  for slot in range(getattr(safe, "SLOTS", 0) if forget else 0):
   safe.keep(slot, 0)
"""


def identify(connection: Connection) -> Identity:
    runtime, version, machine, mpy = connection.value(_IDENTIFY)
    (label,) = connection.value(_FROZEN_LABEL)
    return Identity(runtime, version, machine, mpy, frozen.find_label(label.encode()))


class ReplTarget:
    """A `Target`. The connection must be at the raw REPL."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._folders: set[str] = set()
        connection.run(_HELPERS)

    def _value(self, container: str) -> Any:
        return self._connection.value(f'print("\\x1e", {container})')

    def survey(self, paths: Collection[str]) -> dict[str, Entry]:
        found = self._value(f"_bl.survey({list(paths)!r})")
        return {path: Entry(*entry) for path, entry in found.items()}

    def read(self, path: str) -> bytes:
        printed = self._connection.run(f"_bl.read({path!r})")
        return b"".join(base64.b64decode(line) for line in re.findall(r"\x1e (\S+)", printed))

    def space(self) -> tuple[int, int]:
        stat = self._value("_bl.os.statvfs(_bl.root.rstrip('/') or '/')")
        return stat[1] * stat[4], stat[1]

    def prepare(self, forget_levels: bool) -> None:
        """The running firmware loads modules as it needs them, so it must not outlive its files."""
        self._connection.run(f"_bl.darken({forget_levels})")

    def remove(self, paths: list[str]) -> None:
        self._connection.run(f"_bl.remove({paths!r})")
        self._folders.clear()

    def write(self, path: str, data: bytes, partial: str, advance: Advance) -> None:
        folders = {str(each) for name in (partial, path) for each in PurePosixPath(name).parents[:-1]}
        code = f"_bl.begin({sorted(folders - self._folders)!r}, {partial!r})\n"
        for start in range(0, len(data) or 1, _CHUNK):
            chunk = data[start : start + _CHUNK]
            for offset in range(0, len(chunk), _PIECE):
                code += f"_bl.add({base64.b64encode(chunk[offset : offset + _PIECE])!r})\n"
            if start + _CHUNK >= len(data):
                code += f"_bl.end({partial!r}, {path!r})\n"
            try:
                self._connection.run(code)
            except CodeFailed as error:
                if str(error).endswith(("ENOSPC", "OSError: 28")):
                    raise UserError(
                        "the board's disk is full: delete files from it, then flash again"
                    ) from None
                raise UserError(f"could not write {path}: {error}. Reset it, then flash again") from None
            code = ""
            advance(len(chunk))
        self._folders |= folders
