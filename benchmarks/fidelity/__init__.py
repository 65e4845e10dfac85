"""Error against path-traced references."""
