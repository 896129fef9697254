"""Stored results as the commands and the report show them."""
