"""The image cache, against a server on the loopback interface."""

import http.server
import struct
import threading

import pytest

from backlightctl.sim.emulators import images

UF2 = b"".join(
    struct.pack("<4s7I476xI", b"UF2\n", 0x9E5D5157, 0, 0, 256, n, 2, 0, 0x0AB16F30) for n in range(2)
)
PAGES = {
    "/good.uf2": UF2,
    "/good.hex": b":020000040800F2\n:00000001FF\n",
    "/cut.uf2": UF2[:512],
    "/cut.hex": b":020000040800F2\n",
    "/portal.uf2": b"<html>Sign in</html>",
}


class Publisher(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path == "/silent.uf2":
            self.rfile.read(1)
            return
        self.send_response(200 if self.path in PAGES else 404)
        self.end_headers()
        self.wfile.write(PAGES.get(self.path, b""))

    def log_message(self, *args):
        pass


@pytest.fixture
def publisher(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("name", ["good.uf2", "good.hex"])
def test_an_image_is_downloaded_once(publisher, tmp_path, name):
    for _ in range(2):
        assert images.fetch(publisher.url + name, tmp_path / "new").read_bytes() == PAGES["/" + name]
    assert publisher.asked == ["/" + name]
    assert [path.name for path in (tmp_path / "new").iterdir()] == [name]


@pytest.mark.parametrize("name", ["absent.uf2", "cut.uf2", "cut.hex", "portal.uf2", "silent.uf2"])
def test_a_failed_download_gives_one_line_and_leaves_nothing(publisher, tmp_path, monkeypatch, name):
    monkeypatch.setattr(images, "TIMEOUT_S", 0.2)
    with pytest.raises(images.ImageMissing, match=name) as caught:
        images.fetch(publisher.url + name, tmp_path)
    assert "\n" not in str(caught.value)
    assert not list(tmp_path.iterdir())


def test_each_image_comes_from_its_publisher(monkeypatch):
    monkeypatch.setattr(images, "fetch", lambda url, folder: (url.split("/")[2], folder.name))
    assert images.pico_micropython() == ("micropython.org", "rp2040py")
    assert images.pico_circuitpython() == ("downloads.circuitpython.org", "rp2040py")
    assert images.blackpill_micropython() == ("micropython.org", "backlight")
