"""`mtg1 handout`: the course without its solutions."""

from __future__ import annotations

from pathlib import Path

from ..results import store
from . import runner


def handout(folder: Path) -> None:
    """Write the notebooks to `folder`, less the cells tagged "solution". Overwrites nothing."""
    files = {}
    for name, path in store.notebooks(store.home()).items():
        notebook = runner.read(path)
        notebook.cells = [c for c in notebook.cells if "solution" not in c.metadata.get("tags", [])]
        files[folder / name] = runner.as_bytes(notebook)
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise FileExistsError(
                f"{path} exists and differs: move it away, or name another folder"
            )
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        path.write_bytes(content)
    print(f"Wrote {len(files)} notebooks without solutions to {folder}")
