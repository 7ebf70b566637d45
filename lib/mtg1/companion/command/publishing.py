"""Writing a set of files so that either all of them change or none does."""

import contextlib
import signal


def publish(files: dict, overwrite: bool = False) -> None:
    """Give each path its new contents. After an `OSError`, every path has its old ones."""
    earlier = {path: path.read_bytes() for path in files if path.exists()}
    for path in earlier:
        if not overwrite and earlier[path] != files[path]:
            raise FileExistsError(f"{path} exists and differs: move it away, or use another folder")
    drafts = {path: path.with_name(f".{path.name}.new") for path in files}
    replaced = []
    with contextlib.ExitStack() as afterwards:
        for stop in signal.SIGINT, signal.SIGTERM:  # not to be interrupted half-way
            afterwards.callback(signal.signal, stop, signal.signal(stop, signal.SIG_IGN))
        try:
            for path in files:
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts[path].write_bytes(files[path])
            for path in files:
                drafts[path].replace(path)
                replaced.append(path)
        except OSError as error:
            for draft in drafts.values():
                with contextlib.suppress(OSError):
                    draft.unlink()
            raise OSError(
                f"cannot write {path} ({error.strerror or error}). If another program has it "
                f"open, close it and try again. {_restore(replaced, earlier)}"
            ) from None


def _restore(paths: list, earlier: dict) -> str:
    """Put the paths back as they were, and return a sentence on how that went."""
    failures = ""
    for path in paths:
        try:
            if path in earlier:
                path.write_bytes(earlier[path])
            else:
                path.unlink()
        except OSError:
            failures += f"The new {path} could not be taken back. "
    return failures or "The earlier files are as they were."
