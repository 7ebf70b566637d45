"""Taking Pyodide from a folder and from a web address, tried on a miniature release."""

import hashlib
import json

import pytest

from browsing import serve
from pyodide_folder import ADDED, CORE, LOCK, PyodideError, assemble

#: Pyodide's own lock file spells names both with - and with _.
RELEASED = {
    **{name: [] for name in ["numpy", "scipy", "matplotlib", "sympy", "micropip", "jedi"]},
    "ipython": ["prompt_toolkit"],
    "prompt-toolkit": [],
    "traitlets": [],
    "pandas": ["numpy"],
}


@pytest.fixture
def release(tmp_path):
    folder = tmp_path / "release"
    folder.mkdir()
    for name in CORE:
        (folder / name).write_bytes(name.encode())
    packages = {}
    for name, depends in RELEASED.items():
        (folder / f"{name}.whl").write_bytes(name.encode())
        checksum = hashlib.sha256(name.encode()).hexdigest()
        packages[name] = {"file_name": f"{name}.whl", "sha256": checksum, "depends": depends}
    (folder / LOCK).write_text(json.dumps({"packages": packages}), encoding="utf-8")
    return folder


@pytest.fixture
def wheels(tmp_path):
    paths = [tmp_path / f"{name.replace('-', '_')}-1.0-py3-none-any.whl" for name in ADDED]
    for path in paths:
        path.write_bytes(path.name.encode())
    return paths


def locked(folder):
    return json.loads((folder / LOCK).read_bytes())["packages"]


def test_from_a_folder_it_takes_what_is_needed_and_nothing_else(release, wheels, tmp_path):
    out = tmp_path / "out"
    assemble(str(release), wheels, out)
    packages = locked(out)
    assert packages.keys() == {*RELEASED, *ADDED} - {"pandas"}
    assert packages["mtg1"]["imports"] == ["mtg1"]
    for entry in packages.values():
        assert (
            hashlib.sha256((out / entry["file_name"]).read_bytes()).hexdigest() == entry["sha256"]
        )
    assert len(list(out.iterdir())) == len([LOCK, *CORE, *packages])


def test_from_an_address_the_rest_stays_within_reach(release, wheels, tmp_path):
    out = tmp_path / "out"
    with serve(release) as address:
        assemble(f"{address}/", wheels, out)
    assert (out / locked(out)["prompt-toolkit"]["file_name"]).read_bytes() == b"prompt-toolkit"
    assert locked(out)["pandas"]["file_name"] == f"{address}/pandas.whl"
    assert not (out / "pandas.whl").exists()


def test_a_damaged_or_missing_file_is_named(release, wheels, tmp_path):
    (release / "scipy.whl").write_bytes(b"cut short")
    with serve(release) as address:
        with pytest.raises(PyodideError, match=r"scipy\.whl .* checksum"):
            assemble(address, wheels, tmp_path / "first")
        (release / "numpy.whl").unlink()
        with pytest.raises(PyodideError, match=r"cannot read numpy\.whl .* 404"):
            assemble(address, wheels, tmp_path / "second")
    with pytest.raises(PyodideError, match=f"cannot read {LOCK}"):
        assemble(str(tmp_path), wheels, tmp_path / "third")
