"""Working out a source's description from its files."""
