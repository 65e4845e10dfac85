"""The window: its loop, camera controls and panels."""
