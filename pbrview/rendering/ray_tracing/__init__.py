"""The scene as rays see it: a bounding volume hierarchy (BVH), triangles and a material atlas."""
