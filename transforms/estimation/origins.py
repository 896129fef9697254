"""Where a value comes from, if not from a model."""

MEASURED, CLOSURE, CORRECTED, MIXED = "measured", "closure", "corrected", "mixed"
INTERPOLATED, SUNSHINE, SYNTHETIC, CLIMATOLOGY = "interpolated", "sunshine", "synthetic", "climatology"
CLEAR_SKY_BEAM, DERIVED, PLANE = "clear_sky_beam", "derived", "plane"
OBSERVED = (MEASURED, CLOSURE, CORRECTED)
"""These count towards `measured_share`."""
