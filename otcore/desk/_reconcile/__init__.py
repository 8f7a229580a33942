"""Check an account against everything redundant in its file and in the data, and price it in one currency."""
