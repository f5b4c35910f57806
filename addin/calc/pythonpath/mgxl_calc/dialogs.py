"""The form and the message boxes."""

from __future__ import annotations

from typing import Any

from com.sun.star.awt.FontWeight import BOLD
from com.sun.star.awt.MessageBoxButtons import BUTTONS_OK, BUTTONS_YES_NO
from com.sun.star.awt.MessageBoxResults import YES
from com.sun.star.awt.MessageBoxType import INFOBOX, QUERYBOX
from com.sun.star.awt.PosSize import POS

from mgxl_calc.main_thread import service

# In Calc's dialog units, of which a line of text takes about 8 and a character about 3.5.
_MARGIN, _LABEL_WIDTH, _FIELD_WIDTH, _LINE = 8, 66, 260, 9
_WIDTH = 2 * _MARGIN + _LABEL_WIDTH + _FIELD_WIDTH
_OK, _CANCEL = 1, 2


def _parent() -> Any:
    frame = service("com.sun.star.frame.Desktop").getCurrentFrame()
    return frame.ContainerWindow if frame else None


def show(dialog: Any) -> int:
    """Wait for the user. Gives the button that was pressed."""
    return dialog.execute()


def _message_box(kind: Any, buttons: int, title: str, text: str) -> int:
    box = service("com.sun.star.awt.Toolkit").createMessageBox(_parent(), kind, buttons, title, text)
    try:
        return show(box)
    finally:
        box.dispose()


def tell(title: str, text: str) -> None:
    _message_box(INFOBOX, BUTTONS_OK, title, text)


def confirm(title: str, text: str) -> bool:
    return _message_box(QUERYBOX, BUTTONS_YES_NO, title, text) == YES


class _Layout:
    """Controls from the top down."""

    def __init__(self, title: str) -> None:
        self.model = service("com.sun.star.awt.UnoControlDialogModel")
        self.model.Title, self.model.Width = title, _WIDTH
        self.top = _MARGIN

    def add(self, kind: str, name: str, left: int, width: int, height: int, **properties: Any) -> Any:
        control = self.model.createInstance(f"com.sun.star.awt.UnoControl{kind}Model")
        control.PositionX, control.PositionY, control.Width, control.Height = left, self.top, width, height
        for key, value in properties.items():
            setattr(control, key, value)
        self.model.insertByName(name, control)
        return control

    def add_text(self, name: str, text: str, left: int, **properties: Any) -> None:
        width = _WIDTH - _MARGIN - left
        height = _LINE * (1 + int(len(text) * 3.3 / width))
        self.add(
            "FixedText", name, left, width, height, Label=text, MultiLine=True, NoLabel=True, **properties
        )
        self.top += height + 5

    def add_question(self, label: str, hint: str, default: str, choices: list[list[str]]) -> Any:
        left = _MARGIN + _LABEL_WIDTH
        self.add(
            "FixedText", f"{label}:", _MARGIN, _LABEL_WIDTH, 14, Label=label, FontWeight=BOLD, VerticalAlign=1
        )
        if choices:
            items = tuple(f"{choice}: {text}" if text else choice for choice, text in choices)
            field = self.add("ListBox", label, left, _FIELD_WIDTH, 14, Dropdown=True, LineCount=12)
            field.StringItemList = items
            field.SelectedItems = (next((at for at, each in enumerate(choices) if each[0] == default), 0),)
        else:
            field = self.add("Edit", label, left, _FIELD_WIDTH, 14, Text=default)
        self.top += 16
        self.add_text(f"{label}?", hint, left)
        return field

    def add_buttons(self) -> None:
        right = _WIDTH - _MARGIN
        self.add("Button", "ok", right - 104, 50, 15, PushButtonType=_OK, DefaultButton=True)
        self.add("Button", "cancel", right - 50, 50, 15, PushButtonType=_CANCEL)
        self.model.Height = self.top + 15 + _MARGIN


def form(title: str, complaint: str, questions: list[list[Any]]) -> list[str] | bool:
    """The answers, or False if the user cancels."""
    layout = _Layout(title)
    if complaint:
        layout.add_text("complaint", complaint, _MARGIN, TextColor=0xC62828)
    fields = [layout.add_question(*question) for question in questions]
    layout.add_buttons()
    dialog = service("com.sun.star.awt.UnoControlDialog")
    dialog.setModel(layout.model)
    dialog.setVisible(False)
    dialog.createPeer(service("com.sun.star.awt.Toolkit"), _parent())
    if parent := _parent():
        room, size = parent.PosSize, dialog.PosSize
        dialog.setPosSize(
            max(0, room.Width - size.Width) // 2, max(0, room.Height - size.Height) // 3, 0, 0, POS
        )
    try:
        if show(dialog) != _OK:
            return False
        return [_answer(field, questions[at][3]) for at, field in enumerate(fields)]
    finally:
        dialog.dispose()


def _answer(field: Any, choices: list[list[str]]) -> str:
    return choices[field.SelectedItems[0]][0] if choices else field.Text
