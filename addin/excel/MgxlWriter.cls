' What Python may change in a workbook. It has already checked that the cells are its own.
Option Explicit

Private heldMode As Long

' Python has put an apostrophe before each text, so that Excel reads no formula, number or date into it.
Public Sub WriteRows(ByVal corner As Range, ByVal grid As Variant)
    corner.Resize(UBound(grid, 1) + 1, UBound(grid, 2) + 1).Value2 = grid
End Sub

Public Sub EnterFormula(ByVal area As Object, ByVal source As String, ByVal overArea As Boolean)
    If overArea Then
        area.FormulaArray = source
    ElseIf MgxlHasDynamicArrays() Then
        area.Formula2 = source
    Else
        area.Formula = source
    End If
End Sub

Public Sub DefineName(ByVal book As Workbook, ByVal wanted As String, ByVal area As Range)
    book.Names.Add wanted, "='" & Replace(area.Worksheet.Name, "'", "''") & "'!" & area.Address
End Sub

Public Sub AddSheet(ByVal book As Workbook, ByVal wanted As String)
    Dim frontBook As Workbook, frontSheet As Object, added As Object
    Set frontBook = Application.ActiveWorkbook
    Set frontSheet = book.ActiveSheet
    ' Without a count, Excel adds as many sheets as are selected.
    Set added = book.Worksheets.Add(After:=book.Sheets(book.Sheets.Count), Count:=1)
    frontSheet.Activate
    If Not frontBook Is Nothing Then frontBook.Activate
    added.Name = wanted
End Sub

Public Sub ApplyStyle(ByVal area As Range, ByVal look As String)
    Select Case look
        Case "heading": area.Font.Bold = True
        Case "input": area.Interior.Color = RGB(255, 250, 220)
        Case "left": area.HorizontalAlignment = xlLeft
    End Select
End Sub

Public Sub HoldCalculation()
    If heldMode = 0 Then heldMode = Application.Calculation
    Application.Calculation = xlCalculationManual
End Sub

Public Sub ResumeCalculation()
    Dim wanted As Long
    wanted = heldMode
    heldMode = 0
    If wanted <> 0 Then Application.Calculation = wanted
End Sub
