"""Version 2 of the saved record, built here from the manual's table."""

import binascii
import struct

import pytest

from backlightctl.sim.shim import PowerCut
from support.firmware import NVM_START, record
from support.rig import CHIPS

EXTRAS = (700_000, 10_000, 200_000, 1)


def version_2(sequence, percent, extras=EXTRAS):
    tail = struct.pack("<4I", *extras)
    head = struct.pack("<2sBBIIH", b"BL", 2, 3, sequence, percent * 10_000, binascii.crc_hqx(tail, 0xFFFF))
    return head + struct.pack("<H", binascii.crc_hqx(head, 0xFFFF)) + tail


def started_with(make_rig, target, *records):
    rig = make_rig(target, CHIPS["ax7701"])
    if rig.runtime == "circuitpython":
        data = b"".join(records)
        rig.board.port.nvm.data[NVM_START : NVM_START + len(data)] = data
    else:
        rig.board.files.update({f"level3{turn}.sav": data for turn, data in zip("ba", records, strict=False)})
    rig.board.boot()
    return rig


def stored(rig):
    if rig.runtime == "circuitpython":
        return bytes(rig.board.port.nvm.data)
    return b"".join(data for name, data in rig.board.files.items() if name.endswith(".sav"))


def state(rig):
    return rig.board.eval("bl.brightness, bl.saved.record.extras()")


def save_extras(rig):
    kept = rig.board.eval("bl.saved.record")
    kept.corrected_level, kept.corrected_centilux, kept.other_level, kept.is_night = EXTRAS
    rig.board.eval("bl.save()")


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
def test_version_1_becomes_version_2_with_a_power_cut_at_every_byte(make_rig, target):
    rig = started_with(make_rig, target, record(3, 7, 12))
    found = []
    for n_bytes in range(33):
        rig.board.cut_power_after(n_bytes)
        with pytest.raises(PowerCut):
            save_extras(rig)
        rig.board.boot()
        found.append(state(rig))
    assert found == [(12, (0, 0, 0, 0))] * 32 + [(12, EXTRAS)]
    assert version_2(8, 12) in stored(rig)


@pytest.mark.parametrize("target", ["pico", "pico-cp"])
@pytest.mark.parametrize("place", [2, 13, 16, 23, 31])
def test_damage_to_either_part_gives_the_record_before(make_rig, target, place):
    damaged = bytearray(version_2(8, 90))
    damaged[place] ^= 4
    assert state(started_with(make_rig, target, record(3, 7, 12), bytes(damaged))) == (12, (0, 0, 0, 0))


def test_an_erase_of_nvm_keeps_both_parts(make_rig):
    rig = started_with(make_rig, "pico-cp", record(9, 1, 66), *[version_2(n + 1, 10) for n in range(63)])
    rig.board.eval("bl.set(20), bl.save()")
    assert stored(rig)[NVM_START:] == (record(9, 1, 66) + version_2(64, 20)).ljust(2048, b"\xff")
