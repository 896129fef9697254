"""Radiation that was not measured: filled gaps and synthetic years."""
