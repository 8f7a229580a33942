"""Files as they come: bytes → sheets of text → blocks of dated rows → one series a column."""
