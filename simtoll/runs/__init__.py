"""The run folder: writing, reading, verifying and exporting it."""
