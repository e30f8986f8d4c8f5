"""Hive, the default colony."""
