"""A visibility buffer, for software drivers only."""
