"""Quality "best": paths traced from the rasterised surfaces, in fragment shaders, one for each pixel and pass."""
