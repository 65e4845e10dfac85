"""The passes of the rasteriser. `../pipeline.py` puts them in order."""
