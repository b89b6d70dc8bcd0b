"""Symbols, the log and checkpoints."""
