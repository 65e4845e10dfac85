"""The three bakes (LUT, specular map, spherical harmonics) and their cache."""
