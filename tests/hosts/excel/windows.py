"""A made-up Windows for the installer and the doctor: a registry, a user's folders and a Python."""

import sys
from contextlib import contextmanager
from importlib.metadata import version

from mgxl.hosts.excel import setup
from mgxl.hosts.excel.interpreter import Interpreter
from mgxl.hosts.excel.template import library_name


class Registry:
    """The part of winreg that reads."""

    HKEY_CURRENT_USER, HKEY_LOCAL_MACHINE = "HKCU", "HKLM"
    KEY_READ, KEY_WOW64_64KEY = 0x20019, 0x100

    def __init__(self):
        self.keys = {}

    def set(self, key, name, value):
        self.keys.setdefault(key.lower(), {})[name] = value

    @contextmanager
    def OpenKey(self, hive, key, reserved, access):
        assert access == self.KEY_READ | self.KEY_WOW64_64KEY
        if f"{hive}\\{key}".lower() not in self.keys:
            raise FileNotFoundError(key)
        yield list(self.keys[f"{hive}\\{key}".lower()].items())

    def QueryInfoKey(self, key):
        return 0, len(key), 0

    def EnumValue(self, key, index):
        return *key[index], 1


class Windows:
    EXCEL_KEY = r"HKLM\SOFTWARE\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"

    def __init__(self, folder, monkeypatch):
        self.home = folder / "Zoë O'Neil"
        self.xlstart = self.home / "Roaming" / "Microsoft" / "Excel" / "XLSTART"
        self.addin = self.xlstart / "mgxl.xlam"
        self.python = self.home / "mgxl" / "Scripts" / "python.exe"
        self.libraries = [self.home / "mgxl" / library_name(version("xlwings"), bits) for bits in (32, 64)]
        self.python.parent.mkdir(parents=True)
        for file in (self.python, *self.libraries):
            file.touch()
        self.registry = Registry()
        self.registry.set(self.EXCEL_KEY, "", r"C:\Program Files\Microsoft Office\Root\Office16\EXCEL.EXE")
        for variable, name in {"APPDATA": "Roaming", "LOCALAPPDATA": "Local", "MGXL_HOME": "state"}.items():
            monkeypatch.setenv(variable, str(self.home / name))
        interpreter = Interpreter(str(self.python), (str(self.home / "mgxl"),))
        monkeypatch.setattr("mgxl.hosts.excel.registry.import_module", lambda name: self.registry)
        monkeypatch.setattr(setup, "on_windows", lambda: True)
        monkeypatch.setattr(setup, "this_interpreter", lambda: interpreter)
        monkeypatch.setattr(sys, "executable", str(self.python))
        monkeypatch.setattr(sys, "base_prefix", r"C:\Python312")
