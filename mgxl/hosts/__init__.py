"""The spreadsheet programs: building, installing and checking their add-ins from the catalogue."""
