"""Readers of analysts' files. Each reads rightly, or names the cause and the key that fixes it."""
