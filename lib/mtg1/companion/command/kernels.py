"""Starting and stopping the Jupyter kernels on which notebooks run."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ipykernel.kernelspec import get_kernel_dict
from jupyter_client import AsyncKernelClient, KernelManager
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager

#: How a saved notebook names the kernel that ipykernel installs.
KERNELSPEC = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
#: Enough of a dead kernel's log to hold the end of a traceback.
LOG_LINES = 8


class _ThisPython(KernelSpecManager):
    """Whatever kernels are registered on the machine, ours is the one that has mtg1."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        return KernelSpec(**get_kernel_dict())


class Kernel(KernelManager):
    """A kernel that keeps track of its clients, since Papermill leaves their sockets open."""

    def __init__(self, log_file: Path) -> None:
        super().__init__(kernel_spec_manager=_ThisPython())
        self.client_factory = AsyncKernelClient
        self.log_file = log_file
        self.clients: list[Any] = []

    def client(self, **options: Any) -> Any:
        self.clients.append(super().client(**options))
        return self.clients[-1]

    def end_of_log(self) -> str:
        """The end of what the kernel's process printed, if it has died."""
        lines = self.log_file.read_text(encoding="utf-8", errors="replace").splitlines()
        if self.is_alive() or not lines:
            return ""
        return "\n  ".join([". Its log ends:", *lines[-LOG_LINES:]])

    def close(self) -> None:
        """End the process, and close every socket."""
        for client in self.clients:
            if client.channels_running:
                client.stop_channels()
        if self.has_kernel:
            self.shutdown_kernel(now=True)


class Kernels:
    """Kernels that work in `folder` and have `stage` as their home. Threads may share them."""

    def __init__(self, folder: Path, stage: Path) -> None:
        self._folder, self._stage = folder, stage
        self._all: list[Kernel] = []
        self._stopped = False
        self._lock = threading.Lock()

    @contextlib.contextmanager
    def started(self) -> Iterator[Kernel]:
        """A new kernel, which ends with the `with` block."""
        with self._lock:
            if self._stopped:
                raise RuntimeError("the kernels have been stopped")
            kernel = Kernel(self._stage / f"kernel-{len(self._all)}.log")
            with kernel.log_file.open("wb") as log:
                kernel.start_kernel(
                    cwd=str(self._folder), env=self._environment(), stdout=log, stderr=log
                )
            self._all.append(kernel)
        try:
            yield kernel
        finally:
            kernel.close()

    def stop_all(self) -> None:
        """Kill the kernels that are running, and start no more."""
        with self._lock:
            self._stopped = True
            for kernel in self._all:
                if process := getattr(kernel.provisioner, "process", None):
                    process.kill()

    def _environment(self) -> dict[str, str]:
        """Ours, less the reader's own settings for IPython and for where pictures go."""
        environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
        environment["IPYTHONDIR"] = str(self._stage / "ipython")
        environment["MTG1_HOME"] = str(self._stage)
        for library in "OMP", "OPENBLAS", "MKL":  # the other cores have kernels of their own
            environment[f"{library}_NUM_THREADS"] = "1"
        return environment
