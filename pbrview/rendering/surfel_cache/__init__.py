"""A surfel cache: indirect light, traced for points on the surfaces and kept for every camera.

Surfels as a cache of irradiance are from Halén et al. 2021, "Global Illumination Based on Surfels". Ours lie on the
columns of a grid, seen along each of six directions, like a lightmap that needs no unwrapping. A hash finds them.
"""
