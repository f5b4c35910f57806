"""The part of mgxl inside LibreOffice: it forwards formulas and buttons to the Python that has mgxl."""
