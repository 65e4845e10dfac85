"""Scripts that start the project and make its assets."""
