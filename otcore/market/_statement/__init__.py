"""The steps of reading a fund's or a broker's export: its tables, their lines, and the account that they add up to."""
