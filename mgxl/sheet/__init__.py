"""Between cells and mathematics: cell values, the model block, errors and the catalogue."""
