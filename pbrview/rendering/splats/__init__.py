"""3D Gaussian splats: their tables, their order and the pass that draws them."""
