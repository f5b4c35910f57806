"""The pipe to mgxl's own Python: one process for all documents, started again whenever it has died."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

# Written when the extension is built. Nothing else, and no document, has a say in what is run.
BUILD = json.loads((Path(__file__).parents[2] / "build.json").read_text(encoding="utf-8"))
# LibreOffice sets these for its own Python.
_NOT_INHERITED = ("PYTHONHOME", "PYTHONPATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "__PYVENV_LAUNCHER__")


class LinkError(Exception):
    """Python could not be started, or died twice on one message."""


class Link:
    def __init__(self, command: list[str]) -> None:
        self.command = command
        self.process: subprocess.Popen[bytes] | None = None
        self._log: IO[bytes] | None = None
        self._lock = threading.Lock()

    def send(self, *message: Any) -> Any:
        line = json.dumps(message).encode("ascii") + b"\n"
        with self._lock:
            for _ in range(2):
                try:
                    return self._exchange(line)
                except (OSError, ValueError) as error:
                    cause = self._stop() or str(error)
        raise LinkError(
            f"mgxl's Python ({self.command[0]}) does not answer: {cause}\n\nIn a terminal, run mgxl doctor. "
            "If that Python has been moved or removed, run mgxl install again and restart LibreOffice."
        )

    def _exchange(self, line: bytes) -> Any:
        process = self.process = self.process or self._start()
        assert process.stdin and process.stdout
        process.stdin.write(line)
        process.stdin.flush()
        reply = process.stdout.readline()
        if not reply:
            raise OSError("it stopped")
        return json.loads(reply)

    def _start(self) -> subprocess.Popen[bytes]:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        process = subprocess.Popen(
            self.command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            cwd=Path(self.command[0]).parent,
            env={name: value for name, value in os.environ.items() if name not in _NOT_INHERITED},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert process.stdout
        for line in process.stdout:  # whatever the user's Python prints as it starts is no reply
            if line.strip().endswith(b"mgxl ready"):
                break
        return process

    def _stop(self) -> str:
        """Gives the last line that the process printed as an error."""
        process, self.process = self.process, None
        if process is not None:
            process.kill()
            with suppress(OSError, ValueError):
                process.communicate()
        if self._log is None:
            return ""
        with self._log as log:
            self._log = None
            log.seek(0)
            return log.read().decode("utf-8", "replace").strip().rpartition("\n")[2]


link = Link(BUILD["command"])
