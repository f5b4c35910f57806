"""Workbooks on live formulas with stored values, for a reviewer."""
