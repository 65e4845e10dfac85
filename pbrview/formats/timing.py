"""The default lengths and rate of movies. The command's help shows them, so this imports nothing."""

FPS = 25.0
TURNTABLE_FRAMES, SPIN_PAGE_FRAMES = 100, 48
