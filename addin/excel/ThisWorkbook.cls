Option Explicit

Private Sub Workbook_Open()
    Dim updating As Boolean
    updating = Application.ScreenUpdating
    ' Help is a comfort: no failure here may stop Excel from starting, or leave the add-in showing.
    On Error Resume Next
    Application.ScreenUpdating = False
    ' MacroOptions refuses to describe the functions of a hidden workbook.
    ThisWorkbook.IsAddin = False
    ThisWorkbook.Windows(1).Visible = True
    MgxlDescribeFunctions
    ThisWorkbook.IsAddin = True
    ThisWorkbook.Saved = True
    Application.ScreenUpdating = updating
End Sub

Private Sub Workbook_BeforeClose(Cancel As Boolean)
    ' A timer that is left behind makes Excel open the add-in again.
    theButtons.StopPolling
End Sub
