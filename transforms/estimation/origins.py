"""Where a value comes from, if not from a model."""

MEASURED, CLOSURE, MIXED = "measured", "closure", "mixed"
INTERPOLATED, SUNSHINE, SYNTHETIC, CLIMATOLOGY = "interpolated", "sunshine", "synthetic", "climatology"
OBSERVED = (MEASURED, CLOSURE)
"""These count towards `measured_share`."""
