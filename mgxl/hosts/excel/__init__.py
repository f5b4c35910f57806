"""Excel on Windows: building and installing mgxl.xlam, and the Python that answers it through xlwings."""
