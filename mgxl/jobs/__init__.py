"""Background fits, and what each button does in every spreadsheet program."""
