import pytest
from hypothesis import settings

pytest.register_assert_rewrite("support")

from support.rig import Rig  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def make_rig():
    """Makes rigs, and fails the test if any of their models saw a broken limit."""
    rigs = []

    def make(*arguments, **options):
        rigs.append(Rig(*arguments, **options))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.finish()
