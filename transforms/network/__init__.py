"""What stations know of one another: faulty pyranometers, regional constants, and filling gaps from neighbours."""
