"""The command that the add-in runs, and the probe that `mgxl doctor` runs."""

import atexit
import os
import shlex
import subprocess
import sys
import types
from unittest import mock

import pytest

from mgxl import __version__
from mgxl.errors import MgxlError
from mgxl.hosts.excel import interpreter, probe, server
from tests.hosts.excel.com import com_server


def test_no_module_beside_a_workbook_or_on_pythonpath_is_imported(tmp_path):
    for module in ("mgxl", "xlwings", "numpy", "pywintypes", "sitecustomize"):
        (tmp_path / f"{module}.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')", encoding="utf-8")
    executable, *arguments = shlex.split(interpreter.this_interpreter().command, posix=False)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}

    def start(arguments):
        # It gets as far as the missing pywin32 or, on Windows, as "$(CLSID)", which is no class id.
        command = [executable.strip('"'), *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, timeout=120)

    assert b"server.py" in start(arguments).stderr
    assert not (tmp_path / "imported").exists()
    start([each for each in arguments if each not in interpreter.FLAGS])
    assert (tmp_path / "imported").exists()


def test_the_server_leaves_the_workbooks_folder_and_never_kills_other_excels(tmp_path, monkeypatch):
    (tmp_path / "conda" / "Library" / "bin").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "before")
    monkeypatch.setattr(com_server(), "serve", mock.Mock())
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "conda"))
    monkeypatch.setattr(atexit, "unregister", mock.Mock())
    server.main("{id}")
    com_server().serve.assert_called_once_with("{id}")
    atexit.unregister.assert_called_once_with(sys.modules["xlwings._xlwindows"].cleanup)
    assert os.path.samefile(os.getcwd(), tmp_path / "conda")
    assert os.environ["PATH"].split(os.pathsep) == [str(tmp_path / "conda" / "Library" / "bin"), "before"]


@pytest.mark.parametrize(
    "path", ["python", "python.exe", "Scripts\\python.exe", "C:\\py\\run.bat", 'C:\\a" b.exe']
)
def test_only_the_full_path_of_a_program_can_be_the_interpreter(path):
    with pytest.raises(MgxlError, match="full Windows path"):
        interpreter.named_interpreter(path)


def test_a_path_that_the_dll_would_expand_is_refused():
    with pytest.raises(MgxlError, match="plain name"):
        interpreter.named_interpreter("C:\\$(x)\\python.exe")


def test_a_path_outside_the_code_page_falls_back_on_its_short_name(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "李" / "pythonw.exe"))
    monkeypatch.setattr(interpreter, "_fits_code_page", lambda text: "李" not in text)
    monkeypatch.setattr(interpreter, "_short_path", lambda path: path.replace("李", "5F1E~1"))
    assert interpreter.this_interpreter().executable == str(tmp_path / "5F1E~1" / "python.exe")
    monkeypatch.setattr(interpreter, "_short_path", lambda path: path)
    with pytest.raises(MgxlError, match="code page"):
        interpreter.this_interpreter()


class NotRegistered(Exception):
    pass


@pytest.fixture
def started(monkeypatch):
    """The probe's server process, and a pywin32 whose Dispatch the test scripts."""
    process = mock.Mock(**{"poll.return_value": None})
    monkeypatch.setattr(subprocess, "Popen", mock.Mock(return_value=process))
    win32com = mock.Mock()
    process.dispatch = win32com.client.dynamic.Dispatch
    pythoncom = types.SimpleNamespace(com_error=NotRegistered, CLSCTX_LOCAL_SERVER=4)
    for name, module in {
        "pythoncom": pythoncom,
        "win32com": win32com,
        "win32com.client": win32com.client,
    }.items():
        monkeypatch.setitem(sys.modules, name, module)
    return process


@pytest.fixture
def xlpython():
    return mock.Mock(CallUDF=com_server().XLPython().CallUDF)


def test_the_probe_waits_for_the_server_asks_its_version_and_stops_it(xlpython, started, capsys):
    started.dispatch.side_effect = [NotRegistered, xlpython]
    assert probe.main() == 0
    assert capsys.readouterr().out == f"{__version__}\n"
    assert subprocess.Popen.call_args.args[0][-1] == started.dispatch.call_args.args[0]
    started.kill.assert_called_once()


def test_the_probe_notices_a_server_that_stops_and_a_broken_pywin32(started, monkeypatch, capsys):
    started.poll.return_value = 1
    assert (probe.main(), capsys.readouterr().out) == (1, "it stopped\n")
    monkeypatch.setitem(sys.modules, "pythoncom", None)
    assert probe.main() == probe.BROKEN_PYWIN32
