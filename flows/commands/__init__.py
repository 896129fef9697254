"""The command line. `cli` and `calculators` declare the flags; a module named as each command does its work."""
