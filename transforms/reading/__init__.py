"""From the bytes of a station file to records: UTC intervals with values in our units."""
