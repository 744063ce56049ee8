"""Writes a board's options into the user's backlight.json."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backlightctl.device import config_text
from backlightctl.errors import UserError
from backlightctl.sim import dry_run
from backlightctl.sim.configuration import check_configuration, read_data


class ConfigFile:
    """The entry for one of a board's backlights. Making it checks that the file has that backlight."""

    def __init__(self, path: Path, status: Mapping[str, Any]) -> None:
        self.path = path
        self._status = status
        self._find()

    def _check(self, data: bytes, label: str) -> None:
        check_configuration(data, label, self._status["board"], self._status["runtime"])

    def _find(self) -> tuple[bytes, int]:
        data, name, chip = read_data(self.path), self._status["name"] or "1", self._status["chip"]
        self._check(data, str(self.path))
        for place, entry in enumerate(dry_run.parse(data)):
            if (str(entry.get("name") or place + 1).lower(), entry["chip"].lower()) == (name, chip):
                return data, place
        raise UserError(
            f"{self.path} is not this board's file: it has no backlight {name} with the chip {chip}"
        )

    def write(self, options: Mapping[str, Any]) -> None:
        """All or nothing, and only if the firmware accepts the outcome."""
        data, place = self._find()
        data = config_text.edited(data, place, options)
        self._check(data, f"{self.path} is left as it is, since with these changes it would be refused")
        target = self.path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            draft.write_bytes(data)
            shutil.copymode(target, draft)
            draft.replace(target)
        except OSError as error:
            raise UserError(f"{self.path}: {error.strerror}. It is left as it is") from None
        finally:
            draft.unlink(missing_ok=True)
