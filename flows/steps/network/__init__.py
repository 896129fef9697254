"""The network step. Neighbours first check each pyranometer; then each station learns from those that are sound."""
