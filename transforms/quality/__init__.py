"""Quality control of single readings and totals. `screening` runs the tests in order."""
