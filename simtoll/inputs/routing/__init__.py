"""Routes: read from a file, or generated on the road graph."""
