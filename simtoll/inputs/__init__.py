"""Reads scenario files, networks and demand, and generates routes."""
