"""Fitting local constants, and scoring correlations on held-out periods."""
