' A button is a conversation: Python says what to do next, and this does it and replies.
' Python never calls Excel, so nothing waits on a cell that is being edited.
Option Explicit

Private Const PYTHON_MODULE As String = "mgxl.hosts.excel.conversation"

Private reader As New MgxlReader
Private writer As New MgxlWriter
Private pollAt As Date

Public Sub Press(ByVal action As String)
    theServer.AllowRetry
    Converse action
End Sub

Public Sub Poll()
    StopPolling
    Converse "poll"
End Sub

Public Sub StopPolling()
    If pollAt = 0 Then Exit Sub
    ' This fails when the timer has just fired, which is as good.
    On Error Resume Next
    Application.OnTime pollAt, PollMacro(), , False
    pollAt = 0
End Sub

' A request is a token, a verb and an array of arguments. The last one says when to poll, if at all.
Private Sub Converse(ByVal action As String)
    Dim request As Variant, arguments As Variant, reason As String
    On Error GoTo Failed
    ' Esc must come through the handlers, or it would leave calculation switched off.
    Application.EnableCancelKey = xlErrorHandler
    request = theServer.CallPython(PYTHON_MODULE, "begin", Array(action, MGXL_BUILT_VERSION))
    Do While request(1) <> "done"
        request = Answered(request)
    Loop
    writer.ResumeCalculation
    arguments = request(2)
    If arguments(0) > 0 Then SchedulePoll arguments(0)
    Exit Sub
Failed:
    reason = Err.Description
    Resume TellUser
TellUser:
    On Error Resume Next
    writer.ResumeCalculation
    Application.StatusBar = False
    MsgBox "mgxl could not finish. Run ""mgxl doctor"" in a terminal: it names the cause and the fix." _
        & vbCrLf & vbCrLf & reason, vbExclamation, "mgxl"
End Sub

Private Function Answered(request As Variant) As Variant
    Dim reply As Variant, outcome As String
    outcome = "proceed"
    On Error GoTo Refused
    reply = Performed(CStr(request(1)), request(2))
Deliver:
    On Error GoTo 0
    Answered = theServer.CallPython(PYTHON_MODULE, outcome, Array(request(0), reply))
    Exit Function
Refused:
    outcome = "fail"
    reply = Err.Description
    Resume Deliver
End Function

Private Function Performed(ByVal verb As String, ByVal a As Variant) As Variant
    Select Case verb
        Case "books": Performed = reader.OpenBooks()
        Case "selection": Performed = reader.SelectedArea()
        Case "active_cell": Performed = reader.ActiveFormula()
        Case "sheets": Performed = reader.SheetList(BookIn(a))
        Case "names": Performed = reader.NameList(BookIn(a))
        Case "locate": Performed = reader.AreaNamed(BookIn(a), a(1))
        Case "read": Performed = AreaIn(a, 1).Value2
        Case "formulas": Performed = AreaIn(a, 1).Formula
        Case "find_formulas": Performed = reader.FormulasWith(BookIn(a), Split(a(1), "|"))
        Case "write": writer.WriteRows BookIn(a).Worksheets(a(1)).Cells(a(2), a(3)), a(4)
        Case "enter": writer.EnterFormula AreaIn(a, 1), a(6), a(7)
        Case "define": writer.DefineName BookIn(a), a(1), AreaIn(a, 2)
        Case "undefine": reader.NameObject(BookIn(a), a(1)).Delete
        Case "add_sheet": writer.AddSheet BookIn(a), a(1)
        Case "style": writer.ApplyStyle AreaIn(a, 1), a(6)
        Case "set_width": BookIn(a).Worksheets(a(1)).Columns(a(2)).ColumnWidth = a(3)
        Case "hold": writer.HoldCalculation
        Case "release": writer.ResumeCalculation
        Case "calculate": AreaIn(a, 1).Calculate
        Case "save_copy": BookIn(a).SaveCopyAs a(1)
        Case "open": Application.Workbooks.Open a(0)
        Case "ask": Performed = Asked(a(0), a(1), a(2))
        Case "confirm": Performed = (MsgBox(a(1), vbYesNo + vbQuestion, a(0)) = vbYes)
        Case "tell": MsgBox a(1), vbInformation, a(0)
        Case "status": Application.StatusBar = IIf(a(0) = "", False, a(0))
        Case Else: Err.Raise 1000, "mgxl", "The add-in is older than mgxl. Run: mgxl install"
    End Select
End Function

Private Function BookIn(a As Variant) As Workbook
    Set BookIn = Application.Workbooks(CStr(a(0)))
End Function

' An area is five arguments: sheet, row, column, height and width.
Private Function AreaIn(a As Variant, ByVal i As Long) As Range
    Set AreaIn = BookIn(a).Worksheets(CStr(a(i))).Cells(a(i + 1), a(i + 2)).Resize(a(i + 3), a(i + 4))
End Function

Private Function Asked(ByVal title As String, ByVal prompt As String, ByVal suggestion As String) As Variant
    Dim answer As String
    answer = InputBox(prompt, title, suggestion)
    ' Cancel gives a null string; OK on an empty box gives an empty one.
    If StrPtr(answer) = 0 Then Asked = False Else Asked = answer
End Function

Private Sub SchedulePoll(ByVal seconds As Long)
    StopPolling
    pollAt = Now + TimeSerial(0, 0, seconds)
    Application.OnTime pollAt, PollMacro()
End Sub

Private Function PollMacro() As String
    PollMacro = "'" & ThisWorkbook.Name & "'!MgxlPoll"
End Function
