"""Serving a laptop."""
