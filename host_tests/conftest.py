import gc
from pathlib import Path

import pytest
from hypothesis import settings

from backlightctl.sim.emulators.images import ImageMissing

pytest.register_assert_rewrite("support")

from support.rig import Rig  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Recorded edges are millions of small tuples with no cycle, and by default every 700 start a collection.
gc.set_threshold(50_000, 5, 5)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Single cases that would take CI past its 15 minutes run in the soak."""
    too_long = set(Path(__file__).with_name("too_long_for_ci.txt").read_text().split())
    for item in items:
        if item.nodeid.removeprefix("host_tests/") in too_long:
            item.add_marker(pytest.mark.soak)


def pytest_collection_finish():
    """What exists by now lasts for the whole run, so no collection need visit it, or copy it in a fork."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A test that needs an interpreter image which cannot be had is skipped, with the reason."""
    try:
        return (yield)
    except ImageMissing as missing:
        pytest.skip(str(missing))


pytest_runtest_setup = pytest_runtest_call


@pytest.fixture
def make_rig():
    """Makes rigs, and fails the test if any of their models saw a broken limit."""
    rigs = []

    def make(*arguments, **options):
        rigs.append(Rig(*arguments, **options))
        return rigs[-1]

    make.rigs = rigs
    yield make
    for rig in rigs:
        rig.finish()
