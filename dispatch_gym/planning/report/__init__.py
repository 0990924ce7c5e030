"""The page for a chief: the finding, the standard, the map, and how far to trust them."""
