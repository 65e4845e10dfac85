"""`pbrview serve` and `show` in a page: its guards, and a real browser."""

import base64
import http.client
import io
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image
from scenes import FRONT, quad, unlit
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import pbrview
from pbrview.cli import main

QUICK = {"quality": "fast", "msaa": 0, "refine": 1, "background": "#000000", "exposure": 0}


@pytest.fixture
def serve(monkeypatch, state_folder):
    monkeypatch.setattr("webbrowser.open", lambda url: None)
    viewers = []
    yield (
        lambda *given, **options: (
            viewers.append(pbrview.show(*given, where="browser", block=False, **QUICK | options)) or viewers[-1]
        )
    )
    for viewer in viewers:
        viewer.close()


class Page:
    def __init__(self, viewer, **options):
        options.setdefault("origin", f"http://{urlsplit(viewer.url).netloc}")
        self.socket = connect(viewer.url.replace("http", "ws", 1), max_size=None, proxy=None, **options).__enter__()
        self.send("size", width=640, height=400, scale=1)

    def send(self, kind, **fields):
        self.socket.send(json.dumps({"type": kind, **fields}))

    def receive(self, timeout=60):
        header, _, content = self.socket.recv(timeout).partition(b"\n")
        return json.loads(header), content

    def until(self, wanted):
        """Takes pictures until the function likes a header and its content."""
        while not wanted(*(last := self.receive())):
            self.send("shown")
        self.send("shown")
        return last

    def middle_becomes(self, color):
        return self.until(lambda _, content: Image.open(io.BytesIO(content)).getpixel((160, 200)) == color)

    def press(self, name, held=0):
        for down in (True, False):
            self.send("key", name=name, down=down, held=held * down)

    def upload(self, name, content):
        self.send("piece", name=name, content=base64.b64encode(content).decode())
        self.send("drop", adds=False)


def eventually(condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def test_a_scripts_edits_arrive_and_the_last_picture_is_lossless(serve):
    scene = pbrview.Scene([quad(paint := unlit((1, 0, 0)))])
    viewer = serve(scene, FRONT)
    page = Page(viewer)
    assert page.middle_becomes((255, 0, 0))[1].startswith(b"\x89PNG")
    paint.base_color = (0, 1, 0)
    viewer.update()
    page.middle_becomes((0, 255, 0))
    scene.add(quad(unlit((0, 0, 1)), centre=(0, 0, 1)))  # with no update
    page.middle_becomes((0, 0, 255))
    np.testing.assert_allclose(viewer.camera.pose, FRONT.pose, atol=1e-9)
    viewer.close()
    assert not viewer.is_open and viewer.update() is None


def test_a_bad_file_is_refused_before_anything_is_served(serve, tmp_path):
    with pytest.raises(pbrview.FileError, match=r"gone\.glb"):
        serve(tmp_path / "gone.glb")


def test_a_page_that_shows_nothing_is_sent_nothing_more(serve):
    page = Page(serve([quad()]))
    page.receive()
    page.send("wheel", notches=3)
    with pytest.raises(TimeoutError):
        page.receive(0.7)


def test_only_the_token_with_our_host_and_origin_gets_in(serve):
    viewer = serve([quad()])
    address = urlsplit(viewer.url)
    good = f"/?{address.query}"

    def status(path, **headers):
        connection = http.client.HTTPConnection(address.netloc)
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status

    assert address.hostname == "127.0.0.1" and status(good) == 200 == status(good, Host="localhost:9")
    refusals = [status("/"), status(good + "x"), status("/?token=%C3%A9"), status(good, Host="site.example")]
    assert {*refusals, status(good, Origin="http://site.example")} == {403}
    assert status(f"/../etc/passwd?{address.query}") == 404
    for origin in (None, "null", "http://127.0.0.1:1"):
        with pytest.raises(InvalidStatus):
            Page(viewer, origin=origin)


def test_a_malformed_message_ends_its_own_connection_alone(serve):
    viewer = serve([quad(unlit((1, 0, 0)))], FRONT)
    good, sizes = Page(viewer), '{"type": "size", "width": %d, "height": 8000, "scale": 1}'
    pieces = [json.dumps({"type": "piece", "name": name, "content": ""}) for name in ("../a", "/a", "a\\b", "")]
    for text in ("{", "[" * 9999, '{"type": "move", "x": "1"}', sizes % 0, sizes % 8000, "x" * (2 << 20), *pieces):
        page = Page(viewer)
        with pytest.raises(ConnectionClosed):
            page.socket.send(text)
            page.until(lambda *_: False)
    good.middle_becomes((255, 0, 0))


def test_the_page_reads_only_what_was_named_and_writes_nothing(serve, make_panels, tmp_path):
    model, private = (make_panels(tmp_path / name) for name in ("shown.gltf", "private.gltf"))
    Image.new("RGB", (2, 2)).save(tmp_path / "private.png")
    viewer, before = serve(model), set(tmp_path.iterdir())
    page, session, state = Page(viewer), viewer._session, viewer._app.state
    eventually(lambda: session.document)

    page.upload("a.view.json", json.dumps({"pbrview_view": 3, "model": str(private)}).encode())
    eventually(lambda: "was not named" in session.error)
    page.press("O", 2)
    eventually(lambda: state.dialog)
    dialog = state.dialog
    dialog.type(str(tmp_path / "priv"))
    assert not dialog._rows and not dialog._finish(private) and "was not named" in dialog.message
    state.dialog = None

    document = json.loads(model.read_text()) | {"images": [{"uri": str(tmp_path / "private.png")}]}
    page.upload("up.gltf", json.dumps(document).encode())
    eventually(lambda: session.title == "up.gltf")
    assert "outside" in session.doc.model.scene.warnings[0]
    session.export(tmp_path / "out.glb")
    header, content = page.until(lambda header, _: header["type"] == "download")
    assert (header["name"], content[:4]) == ("out.glb", b"glTF") and set(tmp_path.iterdir()) == before


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("chromium-browser"))


def seen(page, box):
    return np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB").crop(box)).astype(int)


@pytest.mark.slow
def test_in_a_browser_a_slider_changes_the_picture(browser, make_panels, tmp_path, state_folder):
    model = make_panels(tmp_path / "<img src=x>.gltf")
    words = [sys.executable, "-m", "pbrview", "serve", model, "--port", "0", "--quality", "fast"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            url, page = server.stdout.readline().strip(), browser.new_page(viewport={"width": 900, "height": 700})
            assert page.goto(url[:-1]).status == 403 and not page.query_selector("canvas")
            page.goto(url)
            eventually(lambda: seen(page, (170, 350, 171, 351))[0, 0] @ (1, -1, 0) > 60)
            page.wait_for_selector("canvas[data-lossless=true]")
            assert page.title() == "<img src=x>.gltf - pbrview" and not page.query_selector("img")
            before = seen(page, (0, 150, 580, 550))
            page.mouse.click(*METALLIC)
            eventually(lambda: np.abs(seen(page, (0, 150, 580, 550)) - before).mean() > 2 and "*" in page.title())
            page.keyboard.press("Control+z")
            eventually(lambda: "*" not in page.title())
            page.keyboard.press("F12")
            page.wait_for_timeout(1000)
            with page.expect_download() as download:
                page.keyboard.press("Enter")
            assert Image.open(download.value.path()).size == (580, 642)
            page.set_input_files("input", make_panels(tmp_path / "other.gltf"))
            eventually(lambda: "other.gltf" in page.title())
        finally:
            server.terminate()


METALLIC = (830, 270)  # the slider


@pytest.mark.slow
def test_the_spin_page_turns_and_zooms_with_no_network(browser, panels, tmp_path):
    path = Path(tmp_path, "<b>a.html")
    assert main(["render", str(panels), "-o", str(path), "--size", "96", "--quality", "fast"]) == 0
    page, requests = browser.new_page(viewport={"width": 400, "height": 400}), []
    page.on("request", lambda request: requests.append(urlsplit(request.url).scheme))
    page.goto(path.as_uri())
    pictures = [seen(page, None)]
    page.mouse.move(200, 200)
    page.mouse.down()
    page.mouse.move(240, 200, steps=4)
    page.mouse.up()
    pictures.append(seen(page, None))
    page.mouse.wheel(0, -400)
    eventually(lambda: np.abs(seen(page, None) - pictures[1]).mean() > 3)
    assert np.abs(pictures[0] - pictures[1]).mean() > 3 and set(requests) <= {"file", "data"}
    assert page.title() == "<b>a" and len(page.query_selector_all("img")) == 48


def test_a_window_follows_a_loop_beside_a_renderer(display, state_folder):
    script = """
import pbrview, numpy as np
paint = pbrview.Material(unlit=True)
scene = pbrview.Scene([pbrview.Mesh([[-9, 0, -9], [9, 0, -9], [0, 0, 9]], material=paint)])
camera, sky = pbrview.Camera.look_at((0, -3, 0), (0, 0, 0), up=(0, 0, 1)), pbrview.Environment(1, up="z")
with pbrview.Renderer((8, 8), quality="fast") as renderer, pbrview.show(
    scene, camera, sky, where="window", block=False, quality="fast", size=(480, 320)
) as viewer:
    for color in np.eye(3):
        paint.base_color = color
        viewer.update()
        assert (renderer.render(scene, viewer.camera, sky).color[4, 4, :3] == 255 * color).all()
        with viewer._app.backend.current():
            assert (viewer._app.picture.pixels()[20, 20, :3] == 255 * color).all()
    assert viewer.url is None and np.allclose(viewer.camera.pose, camera.pose)
assert not viewer.is_open
"""
    subprocess.run(["env", f"DISPLAY={display}", sys.executable, "-c", script], check=True, timeout=120)


def test_show_keeps_a_cameras_lens_and_refines(state_folder):
    camera = pbrview.Camera.look_at((0, 0, 5), (0, 0, 0), aperture=0.1, focus=3)
    with pbrview.show([quad()], camera, where="browser", block=False) as viewer:
        assert (viewer.camera.aperture, viewer.camera.focus) == (0.1, 3)
        assert viewer._session.playlist[0].settings.refine == 16


def test_a_turntable_of_a_programs_scene_is_downloaded_whole(serve):
    scene = pbrview.Scene([quad(unlit((1, 0, 0)))])
    page = Page(viewer := serve(scene, FRONT))
    page.middle_becomes((255, 0, 0))
    state = viewer._app.state
    state.screenshot_options.spin, state.screenshot_options.typed_frames[False] = True, "3"
    state.send("Export a turntable movie...")
    page.send("move", x=1, y=1)
    eventually(lambda: state.dialog)
    assert state.dialog.submit()
    page.send("move", x=2, y=2)
    header, content = page.until(lambda header, _: header["type"] == "download")
    assert header["name"].endswith(".webp") and Image.open(io.BytesIO(content)).n_frames > 1
    eventually(lambda: not state.screenshot)
    assert scene.roots[0].matrix is None
