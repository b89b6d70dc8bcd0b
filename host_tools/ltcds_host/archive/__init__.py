"""The laptop's file of harvested records, and what it holds."""
