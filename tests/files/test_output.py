import csv
import os
from pathlib import Path

import pytest

from mgxl.errors import MgxlError
from mgxl.files.output import check_output, unguarded, whole_file, write_csv


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    write_csv(path, [["new"]])
    assert [each.read_text() for each in tmp_path.iterdir()] == ["new\n"]


def test_an_input_is_never_written_over_under_any_name(tmp_path):
    source = tmp_path / "claims.csv"
    source.write_text("loss")
    (tmp_path / "link.csv").hardlink_to(source)
    for name in "claims.csv", "link.csv", f"../{tmp_path.name}/claims.csv":
        with pytest.raises(MgxlError, match="is an input"):
            write_csv(tmp_path / name, [[1]], [source])
    assert source.read_text() == "loss"


@pytest.mark.parametrize(("name", "message"), [(".", "is a folder"), ("nowhere/x.csv", "does not exist")])
def test_a_path_that_cannot_be_a_file_is_refused(tmp_path, name, message):
    with pytest.raises(MgxlError, match=message):
        check_output(tmp_path / name)


@pytest.mark.parametrize("step", ["open", "replace"])
def test_a_file_that_windows_has_locked_gets_a_plain_message(tmp_path, monkeypatch, step):
    def locked(*_, **__):
        raise PermissionError(13, "Permission denied")

    path = tmp_path / "review.xlsx"
    path.write_text("old")
    with monkeypatch.context() as patch:
        patch.setattr(Path, step, locked)
        with pytest.raises(MgxlError, match="is open in Excel"), whole_file(path):
            pass
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name == "nt", reason="Windows locks the file itself")
@pytest.mark.parametrize("mark", ["~$review.xlsx", ".~lock.review.xlsx#"])
def test_a_file_that_a_spreadsheet_marks_as_open_is_refused(tmp_path, mark):
    for name in "review.xlsx", mark:
        (tmp_path / name).touch()
    with pytest.raises(MgxlError, match="is open in Excel"):
        check_output(tmp_path / "review.xlsx")


def test_text_stays_text_and_numbers_stay_whole(tmp_path):
    texts = ["=1+1", "+a", "-b", "@c", " =d", "'=e", "it's", 'a,"b"\nc', "Schäden"]
    write_csv(tmp_path / "x.csv", [texts, [-1.5, 0.1 + 0.2, 3.0, 1e22, None]])
    assert (tmp_path / "x.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with open(tmp_path / "x.csv", encoding="utf-8-sig", newline="") as file:
        written, numbers = csv.reader(file)
    assert not any(text.lstrip().startswith(tuple("=+-@")) for text in written)
    assert list(map(unguarded, written)) == texts
    assert numbers == ["-1.5", "0.30000000000000004", "3", "1e+22", ""]
