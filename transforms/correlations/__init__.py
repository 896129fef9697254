"""Published and locally fitted correlations. Importing this package registers them all."""

from heliograph.transforms.correlations import diffuse, duration, patterns, separation, sunshine, trees

__all__ = ["diffuse", "duration", "patterns", "separation", "sunshine", "trees"]
