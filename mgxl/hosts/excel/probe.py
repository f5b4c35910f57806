"""Start the server and call it over COM, as the add-in does. `mgxl doctor` runs this in its Python."""

import subprocess
import sys
import time
import uuid
from typing import Any

from mgxl.hosts.excel.interpreter import FLAGS, SERVER_MODULE

PATIENCE_SECONDS = 60
BROKEN_PYWIN32 = 3


def main() -> int:
    """Print the version that answers and return 0, or print why none does."""
    try:
        import pythoncom
        import win32com.client
    except ImportError as error:
        print(error)
        return BROKEN_PYWIN32
    class_id = f"{{{uuid.uuid4()}}}"
    server = subprocess.Popen(
        [sys.executable, *FLAGS, "-m", SERVER_MODULE, class_id], stdout=subprocess.DEVNULL
    )
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while server.poll() is None and time.monotonic() < deadline:
            try:
                python: Any = win32com.client.dynamic.Dispatch(class_id, clsctx=pythoncom.CLSCTX_LOCAL_SERVER)
            except pythoncom.com_error:
                time.sleep(0.1)
            else:
                python._FlagAsMethod("CallUDF")
                print(python.CallUDF("mgxl.hosts.excel.functions", "MGXL_VERSION", []))
                return 0
        print("it stopped" if server.poll() is not None else f"no answer in {PATIENCE_SECONDS} seconds")
        return 1
    finally:
        server.kill()
        server.wait()


if __name__ == "__main__":
    sys.exit(main())
