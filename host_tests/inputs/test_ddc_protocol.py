"""DDC/CI's bytes, with no bus. The frames that are written out in full come from real hosts' traffic."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.ddc import NOTHING_TO_SAY, request
from support.ddc_reference import Wire, check_traffic, display_class


@pytest.fixture(scope="module")
def kind():
    return display_class()


@pytest.mark.parametrize(
    ("asked", "reply"),
    [
        ("51 82 01 10 AC", "6E 88 02 00 10 00 00 64 00 4B 8B"),
        ("51 82 01 DD 61", "6E 88 02 01 DD 00 00 00 00 00 68"),
        ("51 83 F3 00 5D 12", "6E 83 E3 00 5D 03"),
        ("51 84 03 10 00 28 80", "6E 80 BE"),
        ("51 81 0C B2", "6E 80 BE"),
    ],
)
def test_known_frames(kind, asked, reply):
    wire = Wire(kind)
    wire.write(bytes.fromhex(asked))
    assert wire.read(len(bytes.fromhex(reply))).hex(" ").upper() == reply
    assert wire.display.rejected == 0
    assert wire.read(3) == NOTHING_TO_SAY


@pytest.mark.parametrize("frame", ["51 84 03 10 00 28 80", "51 84 03 D6 00 04 6A", "51 81 0C B2"])
def test_no_damaged_frame_changes_anything(kind, frame):
    """Each byte takes every other value, and the frame is cut or lengthened at each place."""
    good, wire = bytes.fromhex(frame), Wire(kind)
    for at in range(len(good)):
        wire.write(good[:at])
        wire.write(good + bytes(at + 1))
        for byte in set(range(256)) - {good[at]}:
            wire.write(good[:at] + bytes([byte]) + good[at + 1 :])
    assert (wire.display.asked, wire.display.saves) == (0, 0)
    wire.write(good)
    assert wire.display.asked + wire.display.saves == 1


BYTES = st.integers(0, 255)
CODES = st.sampled_from([0x10, 0xD6, 0xDF]) | BYTES
SMALL = st.just(0) | BYTES
WHOLE = st.one_of(
    st.tuples(st.just(0x01), CODES),
    st.tuples(st.just(0x03), CODES, SMALL, st.integers(0, 6) | st.integers(98, 103) | BYTES),
    st.tuples(st.just(0xF3), SMALL, BYTES),
    st.just((0x0C,)),
    st.lists(BYTES, max_size=40),
).map(lambda body: request(*body))
WRITES = st.one_of(
    WHOLE,
    st.builds(lambda frame, size: frame[:size], WHOLE, st.integers(0, 6)),
    st.builds(lambda frame, more: frame + more, WHOLE, WHOLE | st.binary(max_size=200)),
    st.builds(
        lambda frame, flip: frame[:-1] + bytes([frame[-1] ^ flip]), WHOLE, st.sampled_from([1, 0x51, 0x6E])
    ),
    st.binary(max_size=12),
)


@settings(max_examples=200)
@given(traffic=st.lists(WRITES | st.integers(1, 130), max_size=8))
def test_any_traffic(kind, traffic):
    check_traffic(kind, traffic)
