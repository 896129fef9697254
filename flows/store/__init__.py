"""The store: its layout, its two back ends, transactions, the archive and the catalog."""
