"""Published and locally fitted correlations. Importing this package registers them all."""

from heliograph.transforms.correlations import diffuse, duration, kernel, patterns, separation, sunshine, trees, weather

__all__ = ["diffuse", "duration", "kernel", "patterns", "separation", "sunshine", "trees", "weather"]
