"""Users get ranges of versions, and the tests get the exact ones of requirements.lock."""

import re
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from support.cli import REPOSITORY

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
LINES = [line for line in (REPOSITORY / "requirements.lock").read_text().splitlines() if line[:1] != "#"]


def test_each_of_the_tools_dependencies_is_a_range():
    for each in map(Requirement, PROJECT["project"]["dependencies"]):
        assert sorted(limit.operator for limit in each.specifier) == ["<", ">="], each


def test_the_lock_has_only_names_and_versions():
    assert [line for line in LINES if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []


def test_the_lock_pins_each_requirement_inside_its_range():
    locked = {canonicalize_name(line.partition("==")[0]): line.partition("==")[2] for line in LINES}
    project = PROJECT["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["test"]
    for each in map(Requirement, wanted + PROJECT["build-system"]["requires"]):
        assert canonicalize_name(each.name) in locked, f"run `make lock` for {each}"
        assert locked[canonicalize_name(each.name)] in each.specifier, each
