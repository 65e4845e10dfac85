"""The formulas in NumPy and float64, from the article and the glTF specifications. Imports nothing of pbrview.

n, v, l and h are unit vectors in the last axis; r is roughness, m metallic and c the base colour.
"""
