"""The renderer: scene upload and the passes that draw it."""
