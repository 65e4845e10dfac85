"""Files to scene data and arrays, and images out. No GL."""
