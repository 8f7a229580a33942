"""The cone programs, and the two paths that solve them."""
