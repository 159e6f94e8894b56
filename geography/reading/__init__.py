"""Readers of the files that analysts bring. Each gives a right answer, or names the cause and the key that fixes it."""
