"""Plain NumPy data: meshes, materials, lights, cameras, nodes and animation. No GL, no files."""
