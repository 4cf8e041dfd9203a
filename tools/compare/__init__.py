"""One pattern in every flavor: see `comparison`."""
