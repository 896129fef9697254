"""What a task does to one station, whether that is due, and on which core it runs."""
