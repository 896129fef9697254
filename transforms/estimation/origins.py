"""Where a value comes from, if not from a model."""

MEASURED, CLOSURE, CORRECTED, MIXED = "measured", "closure", "corrected", "mixed"
INTERPOLATED, SUNSHINE, SYNTHETIC, CLIMATOLOGY = "interpolated", "sunshine", "synthetic", "climatology"
CLEAR_SKY_BEAM = "clear_sky_beam"
OBSERVED = (MEASURED, CLOSURE, CORRECTED)
"""These count towards `measured_share`."""
