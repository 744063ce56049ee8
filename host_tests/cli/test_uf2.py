"""`backlightctl uf2`: what the file holds, each refusal, and the download, from a server on loopback."""

import http.server
import struct
import threading
from pathlib import Path

import pytest
from littlefs import LittleFS, UserContext

from backlightctl.build import littlefs, payload, uf2_format
from backlightctl.sim.emulators import boot_rom, images
from support import uf2
from support.cli import attached, refuse, succeed, write_configuration  # noqa: F401

CONFIG = {"chip": "anx6934", "restore": 30}
BLANK = b"\xff" * (4 << 20)
ROMFS = (0x10C000, 128 * 1024, uf2.READ)
PUBLISHED = {
    "pico": ("RPI_PICO-20251209-v1.27.0.uf2", uf2.image(machine="Raspberry Pi Pico with RP2040")),
    "pico-w": ("RPI_PICO_W-20251209-v1.27.0.uf2", uf2.image()),
    "pico2": ("RPI_PICO2-20250415-v1.25.0.uf2", uf2.pico2_image(machine="Raspberry Pi Pico2 with RP2350")),
    "pico2-w": ("RPI_PICO2_W-20250415-v1.25.0.uf2", uf2.pico2_image()),
}


class Publisher(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path[1:])
        self.send_response(200 if self.path[1:] in self.server.files else 404)
        self.end_headers()
        self.wfile.write(self.server.files.get(self.path[1:], b""))

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def publisher(monkeypatch, tmp_path):
    """Stands in for every test here, with an empty cache, so that none can reach the real one."""
    with http.server.HTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.asked, server.files = [], dict(PUBLISHED.values())
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(images, "_MICROPYTHON", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr(images, "_cache", lambda name: tmp_path / "cache")
        threading.Thread(target=server.serve_forever, args=[0.002]).start()
        yield server
        server.shutdown()


def command(image=None, config=CONFIG):
    words = ["uf2", write_configuration(Path(), config), "--output", "out.uf2"]
    if image is not None:
        Path("image.uf2").write_bytes(image)
        words += ["--interpreter", "image.uf2"]
    return words


def drive_after(flash, family, start, size):
    """Every file on the drive, once the output has been dropped on a board with this flash."""
    flash = boot_rom.copy_uf2(flash, Path("out.uf2").read_bytes(), family)
    context = UserContext(buffer=bytearray(flash[start : start + size]))
    drive = LittleFS(context, mount=False, block_size=4096, block_count=size // 4096, prog_size=256)
    drive.mount()
    paths = [f"{folder}/{name}" for folder, _, names in drive.walk("/") for name in names]
    found = {}
    for path in paths:
        with drive.open(path, "rb") as file:
            found[path.lstrip("/")] = file.read()
    return found


def wanted(board, chips=("anx6934",), inputs=()):
    configuration = {"backlight.json": Path("backlight.json").read_bytes()}
    return payload.build("micropython", board, chips, inputs) | configuration


@pytest.mark.slow
@pytest.mark.parametrize(
    ("image", "family", "drive", "board"),
    [
        (uf2.image(), uf2.RP2040, uf2.PICO_W_DRIVE, "pico"),
        (uf2.pico2_image(), uf2.RP2350, (0x180000, 2560 * 1024), "pico2"),
        (
            uf2.pico2_image(machine="Tiny with RP2350", drive=(8192, 1 << 19)),
            uf2.RP2350,
            (8192, 1 << 19),
            "generic",
        ),
        (uf2.image(other_drives=[ROMFS]), uf2.RP2040, uf2.PICO_W_DRIVE, "pico"),
        (uf2.image(uninitialised=72), uf2.RP2040, uf2.PICO_W_DRIVE, "pico"),
        (uf2.image(uninitialised=9000), uf2.RP2040, uf2.PICO_W_DRIVE, "pico"),
    ],
    ids=["pico-w", "pico2-w", "generic", "romfs", "a page left out", "sectors left out"],
)
def test_the_drive_is_where_the_image_says_and_the_program_is_untouched(
    publisher, image, family, drive, board
):
    assert "replaces everything on the board's drive" in succeed(*command(image))
    assert drive_after(BLANK, family, *drive) == wanted(board)
    made = Path("out.uf2").read_bytes()
    assert boot_rom.copy_uf2(BLANK, made, family)[:8192] == boot_rom.copy_uf2(BLANK, image, family)[:8192]
    assert (made[:512] == image[:512]) == (
        family == uf2.RP2350
    )  # The block for erratum E10 is kept as it is.
    assert len(made) < 600_000
    assert publisher.asked == []

    assert succeed(*command(made)) and Path("out.uf2").read_bytes() == made


@pytest.mark.slow
def test_nothing_of_an_older_drive_comes_through():
    """Each block of the old drive is a folder's, and of a later revision than any in the new one."""
    start, size = uf2.PICO_W_DRIVE
    context = UserContext(buffer=bytearray(littlefs.build({"mine.txt": b"old"}, size)))
    old = LittleFS(context, block_size=4096, block_count=size // 4096, prog_size=256)
    for n in range(200):
        with old.open("mine.txt", "w") as file:
            file.write(str(n))
    assert struct.unpack_from("<I", context.buffer)[0] > 10
    succeed(*command(uf2.image()))
    flash = BLANK[:start] + bytes(context.buffer[:4096]) * (size // 4096)
    assert drive_after(flash, uf2.RP2040, start, size) == wanted("pico")


def test_what_a_romfs_partition_holds_is_kept():
    address = uf2.FLASH + ROMFS[0]
    image = uf2_format.unpack(uf2.image(other_drives=[ROMFS]))
    image.pages[address] = b"\x5a" * 256
    succeed(*command(uf2_format.pack(image)))
    flash = boot_rom.copy_uf2(BLANK, Path("out.uf2").read_bytes(), uf2.RP2040)
    assert flash[ROMFS[0] :][:256] == b"\x5a" * 256


def test_the_boot_rom_model_spoils_what_follows_a_partial_sector():
    addresses = [0, *range(0x2000, 0x3000, 256)]
    blocks = [uf2.block(uf2.FLASH + a, b"\x55" * 256, n, 17, uf2.RP2040) for n, a in enumerate(addresses)]
    after = boot_rom.copy_uf2(bytes(0x4000), b"".join(blocks), uf2.RP2040)
    assert after[0x2000:0x3000] != b"\x55" * 4096
    with pytest.raises(ValueError, match="16 blocks of 17"):
        boot_rom.copy_uf2(bytes(0x4000), b"".join(blocks[1:]), uf2.RP2040)


BAD_IMAGES = {
    "is empty": b"",
    "is not a UF2 file": b":020000040800F2\n",
    "is cut short: it ends inside": uf2.image()[:-1],
    "is cut short: it has 20 of its 21": uf2.image()[:-512],
    "is cut short: it has 19 of its 21": uf2.pico2_image()[:-1024],
    "is cut short: it has only": uf2.pico2_image()[:512],
    "is cut short: part of its program": uf2.image(pages=20),
    "cut short: part of its program is": uf2.image(pages=20, uninitialised=9000),
    "is damaged at byte 512": uf2.image()[:512] + bytes(512) + uf2.image()[1024:],
    "holds more than one image": uf2.image() + uf2.pico2_image(),
    "is for another processor": uf2.image(uf2.SAMD51),
    "built for another processor": uf2.image(uf2.RP2350),
    "RISC-V": uf2.pico2_image(family=uf2.RISC_V),
    "is CircuitPython": uf2.image(name="CircuitPython", version="10.0.0"),
    "is blink, not MicroPython": uf2.image(name="blink"),
    "1.24.1, which is too old": uf2.image(version="v1.24.1"),
    "1.9.4, which is too old": uf2.image(version="v1.9.4"),
    "which release": uf2.image(version="4f2c1aa"),
    "where its drive is": uf2.image(drive=None),
    "not say where its drive": uf2.image(drive=None, other_drives=[ROMFS]),
    "has 2 writable drives": uf2.image(other_drives=[(*ROMFS[:2], uf2.READ | uf2.WRITE)]),
    "its drive cannot be at 0x10001000": uf2.image(drive=(4096, 1 << 20)),
}


@pytest.mark.parametrize("cause", BAD_IMAGES)
def test_a_bad_image_gets_one_line_and_no_file(cause):
    assert cause in refuse(*command(BAD_IMAGES[cause]))
    assert not Path("out.uf2").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("image", "config", "more", "cause"),
    [
        (
            uf2.image(),
            CONFIG,
            ["--board", "pico2"],
            "another processor: the RP2040, and a pico2 has the RP2350",
        ),
        (uf2.pico2_image(), CONFIG | {"board": "pico"}, [], "does not fit the image's processor"),
        (uf2.image(drive=(8192, 16384)), CONFIG, [], "drive, of 16 KB, is too small"),
        (uf2.image(), CONFIG | {"pwm_hz": 1}, [], "backlight.json: pwm_hz"),
        (uf2.image(), CONFIG, ["--output", "image.uf2"], "would overwrite image.uf2"),
        (uf2.image(), CONFIG, ["--output", "absent/out.uf2"], "No such file"),
        (None, CONFIG, ["--interpreter", "absent.uf2"], "absent.uf2: No such file"),
        (None, CONFIG, ["--board", "nucleo"], "one of pico, pico-w, pico2, pico2-w"),
        (None, CONFIG | {"board": "blackpill"}, [], "only RP2040 and RP2350 boards"),
        (None, CONFIG | {"board": "generic"}, [], "with --interpreter"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_refusals_leave_an_earlier_output_alone(publisher, image, config, more, cause):
    Path("out.uf2").write_text("earlier")
    assert cause in refuse(*command(image, config), *more)
    assert Path("out.uf2").read_text() == "earlier"
    assert publisher.asked == []


@pytest.mark.slow
@pytest.mark.parametrize("board", PUBLISHED)
def test_the_boards_image_is_downloaded(publisher, board):
    assert ("RP2350" if "2" in board else "RP2040") in succeed(*command(), "--board", board)
    assert publisher.asked == [PUBLISHED[board][0]]


@pytest.mark.slow
def test_without_board_the_file_decides_and_the_image_is_kept(publisher):
    for _ in range(2):
        assert "Pico2 with RP2350" in succeed(*command(config=CONFIG | {"board": "pico2"}))
    assert publisher.asked == [PUBLISHED["pico2"][0]]


@pytest.mark.parametrize(
    "served", [None, b"<html>Sign in</html>", PUBLISHED["pico2"][1][:-512]], ids=range(3)
)
def test_a_failed_download_leaves_nothing(publisher, served):
    publisher.files = {PUBLISHED["pico2"][0]: served} if served else {}
    complaint = refuse(*command(), "--board", "pico2")
    assert "could not be downloaded" in complaint and "--interpreter" in complaint
    assert [path.name for path in Path().iterdir()] == ["backlight.json"]


def test_ddc_needs_an_image_that_can_run_it():
    config = CONFIG | {"inputs": {"ddc": {"sda": 4, "scl": 5}}}
    assert "1.26 or later" in refuse(*command(uf2.pico2_image(version="v1.25.0"), config))
    assert not Path("out.uf2").exists()
    assert "ddc" in succeed(*command(uf2.pico2_image(version="v1.26.0"), config))
