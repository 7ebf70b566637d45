"""Replacing a set of files so that either all of them change or none does."""

from __future__ import annotations

import contextlib
import os
import signal
from collections.abc import Iterator
from pathlib import Path


def publish(files: dict[Path, bytes]) -> None:
    """Give each path its new contents. After an `OSError`, every path has its old ones."""
    earlier = {path: path.read_bytes() for path in files if path.exists()}
    drafts = {path: path.with_name(f".{path.name}.new") for path in files}
    replaced: list[Path] = []
    with _interrupts_ignored():
        try:
            for path, draft in drafts.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(files[path])
            for path, draft in drafts.items():
                os.replace(draft, path)
                replaced.append(path)
        except OSError as error:
            for draft in drafts.values():
                with contextlib.suppress(OSError):
                    draft.unlink()
            raise OSError(
                f"cannot write {path} ({error.strerror or error}). If another program has it "
                f"open, close it and try again. {_restore(replaced, earlier)}"
            ) from None


def _restore(paths: list[Path], earlier: dict[Path, bytes]) -> str:
    """Put the paths back as they were, and return a sentence on how that went."""
    failed = []
    for path in paths:
        try:
            if path in earlier:
                path.write_bytes(earlier[path])
            else:
                path.unlink()
        except OSError:
            failed.append(str(path))
    if failed:
        return f"These new files could not be taken back: {', '.join(failed)}."
    return "The earlier files are as they were."


@contextlib.contextmanager
def _interrupts_ignored() -> Iterator[None]:
    stops = signal.SIGINT, signal.SIGTERM
    handlers = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
