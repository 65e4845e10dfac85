"""A scene as the GPU holds it: geometry, batches, materials, textures, lights and uniform blocks."""
