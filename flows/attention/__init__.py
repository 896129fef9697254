"""The one list of what needs attention, its memory, and telling people and Prefect of it."""
