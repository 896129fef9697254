"""Published and locally fitted correlations. Importing this package registers them all."""

from heliograph.transforms.correlations import diffuse, sunshine

__all__ = ["diffuse", "sunshine"]
