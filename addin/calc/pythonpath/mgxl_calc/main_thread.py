"""Running code later, on LibreOffice's own thread."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import uno
import unohelper
from com.sun.star.awt import XCallback


def service(name: str) -> Any:
    context = uno.getComponentContext()
    return context.ServiceManager.createInstanceWithContext(name, context)


class Later(unohelper.Base, XCallback):
    """Runs `action` once after a delay, however often it is asked for in the meantime."""

    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action
        self._waiting = False

    def schedule(self, seconds: float) -> None:
        if not self._waiting:
            self._waiting = True
            timer = threading.Timer(
                seconds, service("com.sun.star.awt.AsyncCallback").addCallback, (self, None)
            )
            timer.daemon = True
            timer.start()

    def notify(self, _data: Any) -> None:
        self._waiting = False
        self._action()
