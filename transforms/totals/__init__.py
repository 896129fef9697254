"""From readings to hours, days, months and years."""
