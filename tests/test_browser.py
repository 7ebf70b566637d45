"""`make test-browser`: the notebooks in a real JupyterLab, and the book, in headless Chromium.

Screenshots go to build/screenshots. Set CHROMIUM if the browser is not on the PATH.
"""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time

import pytest

from mtg1.companion.command import runner
from mtg1.companion.results import store
from oracles import ROOT

pytestmark = pytest.mark.browser
SHOTS = ROOT / "build/screenshots"
PATHS = store.notebooks(ROOT)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    path = os.environ.get("CHROMIUM") or next(found, None)
    assert path, "install Chromium, or set CHROMIUM to its path"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1280, "height": 1600}) as context:
        context.set_default_timeout(90_000)
        yield context.new_page()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A function that gives a notebook's address in a JupyterLab that serves copies."""
    folder, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    shutil.copytree(ROOT / "notebooks", folder / "notebooks")
    settings = folder / "config/lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_bytes(b'{"windowingMode": "none"}')
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    flags = [
        f"--port={port}",
        "--ip=127.0.0.1",
        f"--IdentityProvider.token={token}",
        "--no-browser",
        "--allow-root",
        "--expose-app-in-browser",
        "--LabApp.news_url=",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    env = os.environ | {
        "JUPYTER_CONFIG_DIR": str(folder / "config"),
        "JUPYTER_PATH": f"{sys.prefix}/share/jupyter",
    }
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *flags], cwd=folder, env=env
    ) as server:
        for _ in range(300):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield lambda name: f"http://127.0.0.1:{port}/lab/tree/notebooks/{name}?reset&token={token}"
        server.terminate()


def assert_maths(page):
    page.locator("mjx-container").first.wait_for(state="attached")
    assert page.locator("mjx-merror, [data-mjx-error]").count() == 0


@pytest.mark.parametrize("name", PATHS)
def test_in_jupyterlab(page, lab, name):
    cells = [cell for cell in runner.read(PATHS[name]).cells if cell.cell_type == "code"]
    page.goto(lab(name))
    session = "window.jupyterapp?.shell.currentWidget?.sessionContext"
    page.wait_for_function(f"{session}?.session?.kernel?.status === 'idle'")
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    assert page.locator("[data-mime-type='application/vnd.jupyter.error']").count() == 0
    assert_maths(page)
    assert "$" not in "".join(page.locator(".jp-RenderedMarkdown").all_text_contents())
    assert page.locator("details[open]").count() == 0

    with_sliders = page.locator(".jp-CodeCell", has=page.locator(".noUi-handle"))
    for index in range(sum("explore(" in cell.source for cell in cells)):
        cell = with_sliders.nth(index)
        picture = cell.locator(".jp-RenderedImage img")
        picture.wait_for()
        for slider in cell.locator(".noUi-target").all():
            for end in 0.99, 0.01:
                slider.scroll_into_view_if_needed()
                before, box = picture.get_attribute("src"), slider.bounding_box()
                slider.locator(".noUi-handle").hover()
                page.mouse.down()
                page.mouse.move(box["x"] + end * box["width"], box["y"], steps=4)
                page.mouse.up()
                changed = "([cell, old]) => (cell.querySelector('img')?.src ?? old) !== old"
                page.wait_for_function(changed, arg=[cell.element_handle(), before])
        cell.screenshot(path=SHOTS / f"slider-{name[:2]}.png")
    page.locator(".jp-Cell").first.scroll_into_view_if_needed()
    page.screenshot(path=SHOTS / f"lab-{name[:2]}.png")
    page.locator(".jp-Cell").last.scroll_into_view_if_needed()
    page.screenshot(path=SHOTS / f"lab-{name[:2]}-end.png")
    page.evaluate(f"{session}.shutdown()")


def test_the_book_works_offline(page):
    book, outside = ROOT / "build/book", []
    page.route("http*://**", lambda route: (outside.append(route.request.url), route.abort()))
    for path in [book / "README.html", *book.glob("docs/*.html"), *book.glob("notebooks/*.html")]:
        page.goto(path.as_uri())
        if path.parent.name == "notebooks":
            assert_maths(page)
            assert "$" not in "".join(page.locator("article p").all_inner_texts())
            assert page.locator("article details[open]").count() == 0
        assert page.locator("nav a", has_text="Palm metrics").count() > 0
        page.screenshot(path=SHOTS / f"book-{path.stem}.png", full_page=True)
    page.goto(f"{(book / 'search.html').as_uri()}?q=adjugate")
    page.locator("#search-results a", has_text="Boundary conditions").first.wait_for()
    assert outside == []
