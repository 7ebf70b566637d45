"""The Python that runs in the browser: the parts of Pyodide that the course needs, and mtg1.

Pyodide finds packages through its lock file. With mtg1 added to it, no notebook installs anything.
"""

import hashlib
import json
import subprocess
import sys
import urllib.request
from pathlib import Path

from packaging.utils import canonicalize_name, parse_wheel_filename

RELEASE = "https://cdn.jsdelivr.net/pyodide/v314.0.3/full/"
LOCK = "pyodide-lock.json"
CORE = ["pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip"]
TIMEOUT_SECONDS = 60

#: The wheels that Pyodide lacks, and what each imports. Only mtg1's command needs JupyterLab and
#: Papermill, so they are left out.
ADDED = {
    "mtg1": ["numpy", "scipy", "matplotlib", "ipywidgets", "openpyxl"],
    "ipywidgets": ["comm", "ipython", "traitlets"],
    "comm": [],
    "openpyxl": ["et-xmlfile"],
    "et-xmlfile": [],
}
#: Loaded as a kernel starts: mtg1, and what the kernel itself needs.
AT_START = ["mtg1", "micropip", "comm", "ipython", "jedi"]
#: In the site too, but loaded only by a cell that imports it.
ON_IMPORT = ["sympy"]


class PyodideError(Exception):
    """The given Pyodide cannot be used."""


def is_address(source: str) -> bool:
    return source.startswith(("http://", "https://"))


def read(source: str, name: str) -> bytes:
    """One file of the Pyodide at `source`, which is a web address or a folder."""
    try:
        if not is_address(source):
            return Path(source, name).expanduser().read_bytes()
        with urllib.request.urlopen(f"{source}/{name}", timeout=TIMEOUT_SECONDS) as response:
            return response.read()
    except OSError as error:
        raise PyodideError(f"cannot read {name} of the Pyodide at {source}: {error}") from None


def needed(names: list[str], packages: dict) -> set[str]:
    """The named packages, and all that they depend on."""
    found, waiting = set(), list(names)
    while waiting:
        name = canonicalize_name(waiting.pop())
        if name not in packages:
            raise PyodideError(f"this Pyodide's {LOCK} has no {name}")
        if name not in found:
            found.add(name)
            waiting += packages[name]["depends"]
    return found


def lock_entry(wheel: Path) -> dict:
    name, version, *_ = parse_wheel_filename(wheel.name)
    return {
        "name": name,
        "version": str(version),
        "file_name": wheel.name,
        "sha256": hashlib.sha256(wheel.read_bytes()).hexdigest(),
        "depends": ADDED[name],
        "imports": [name.replace("-", "_")],
        "install_dir": "site",
        "package_type": "package",
    }


def gather_wheels(project: Path, folder: Path) -> list[Path]:
    """Build mtg1's wheel from `project`, and download the other added ones at their pins."""
    others = [name for name in ADDED if name != "mtg1"]
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--disable-pip-version-check"]
    options = ["--no-deps", "--no-build-isolation", "--wheel-dir", folder]
    pins = ["--constraint", project / "requirements.lock"]
    subprocess.run([*pip, *options, *pins, project, *others], check=True)
    return sorted(folder.glob("*.whl"))


def assemble(source: str, wheels: list[Path], folder: Path) -> None:
    """Fill `folder` with what is needed of the Pyodide at `source`, the wheels and a lock file."""
    source = source.rstrip("/")
    lock = json.loads(read(source, LOCK))
    added = {entry["name"]: entry for entry in map(lock_entry, wheels)}
    packages = lock["packages"] | added
    kept = needed(AT_START + ON_IMPORT, packages)

    folder.mkdir(parents=True)
    for name in CORE:
        (folder / name).write_bytes(read(source, name))
    for wheel in wheels:
        (folder / wheel.name).write_bytes(wheel.read_bytes())
    for name in sorted(kept - added.keys()):
        file_name = packages[name]["file_name"]
        content = read(source, file_name)
        if hashlib.sha256(content).hexdigest() != packages[name]["sha256"]:
            raise PyodideError(f"{file_name} at {source} does not have the checksum in {LOCK}")
        (folder / file_name).write_bytes(content)

    # A reader who imports something else, such as pandas, gets it from the release if there is one.
    for name in packages.keys() - kept:
        if is_address(source):
            packages[name]["file_name"] = f"{source}/{packages[name]['file_name']}"
        else:
            del packages[name]
    (folder / LOCK).write_text(json.dumps(lock | {"packages": packages}), encoding="utf-8")
