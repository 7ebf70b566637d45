"""`make test-browser`: copies of the notebooks in a real JupyterLab."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from platform import python_version

import pytest
import student

from browsing import PANEL, SHOTS, Notebook, assert_maths
from oracles import ROOT

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    shutil.copytree(ROOT / "notebooks", folder / "notebooks")
    return folder


@pytest.fixture(scope="module")
def lab(folder):
    """A function that gives a notebook's address in a JupyterLab that serves `folder`."""
    token = secrets.token_hex()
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


@pytest.mark.parametrize("name", student.PATHS)
def test_it_opens_unchanged_and_runs(page, lab, folder, name):
    # A notebook records the version of Python that ran it, and JupyterLab insists on that line.
    copy, saved = folder / "notebooks" / name, student.read(name).metadata.language_info.version
    line = '"version": "{}"\n'.format
    before = copy.read_bytes().replace(line(saved).encode(), line(python_version()).encode())
    copy.write_bytes(before)
    page.goto(lab(name))
    notebook = Notebook(page)
    # JupyterLab writes what the kernel says of itself into the notebook, once it has the answer.
    page.evaluate(f"{PANEL}.sessionContext.session.kernel.requestKernelInfo()")
    if any("$" in cell.source for cell in student.read(name).cells):  # the problem sheet has none
        assert_maths(page, ".jp-RenderedMarkdown")
    assert page.locator("details[open]").count() == 0
    assert not page.evaluate(f"{PANEL}.model.dirty")
    notebook.command("docmanager:save")
    assert copy.read_bytes() == before
    page.screenshot(path=SHOTS / f"lab-{name[:2]}.png")

    notebook.run_all()
    notebook.drag_sliders()
    page.evaluate(f"{PANEL}.sessionContext.shutdown()")
