"""LibreOffice Calc: building the extension, installing it, and answering it."""
