"""The extension's entry point. It and mgxl_calc run in LibreOffice's own Python, which has no mgxl."""

import os
import sys

# LibreOffice on Linux puts the folder that it was started in, which may be a workbook's, on the path.
_started_in = {"", ".", os.getcwd()} - {os.path.dirname(sys.modules["uno"].__file__ or "")}
sys.path[:] = [folder for folder in sys.path if folder not in _started_in]

import unohelper  # noqa: E402
from mgxl_calc.functions import Functions  # noqa: E402
from mgxl_calc.menu import Buttons  # noqa: E402

g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(Functions, "org.mgxl.Functions", ("org.mgxl.Functions",))
g_ImplementationHelper.addImplementation(Buttons, "org.mgxl.Buttons", ("org.mgxl.Buttons",))
