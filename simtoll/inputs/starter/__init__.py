"""Writes a first scenario: for the files found in a folder, or with a small example of its own."""
