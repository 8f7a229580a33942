"""Files as they come: bytes → grids of text → blocks of dated rows → one series a column."""
