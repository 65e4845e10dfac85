"""Converts other model formats to glTF in memory, so that one loader, with its limits and export, serves them all.

Each format's module has `convert(content, builder)`; `formats/models.py` lists them.
docs/other-formats.md has the rules.

STEP goes through cascadio and 3MF through lib3mf. The four simple formats are parsed here, because trimesh 5.2
misplaces OBJ objects that have relative indices, fills concave polygons wrongly, refuses a binary PLY that mixes
triangles and quads, and drops OFF's colours.
"""
