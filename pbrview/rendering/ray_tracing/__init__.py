"""The scene as rays see it: a bounding volume hierarchy (BVH), triangles, materials and emitters."""
