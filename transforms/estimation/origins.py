"""Where a value comes from, if not from a model."""

MEASURED, CLOSURE, CORRECTED, MIXED = "measured", "closure", "corrected", "mixed"
INTERPOLATED, SUNSHINE, SYNTHETIC, CLIMATOLOGY = "interpolated", "sunshine", "synthetic", "climatology"
CLEAR_SKY_BEAM, DERIVED = "clear_sky_beam", "derived"
OBSERVED = (MEASURED, CLOSURE, CORRECTED)
"""These count towards `measured_share`."""
