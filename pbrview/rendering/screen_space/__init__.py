"""Indirect light for each pixel, on top of the surfel cache: contact occlusion, and traced reflection and refraction.

A pre-pass draws a small G-buffer. The passes after it fill one texture, which the forward shader reads.
"""
