"""Declarations: the project file, every table, and the SQL over them."""
