"""Dynamic resolution: chooses how small to draw while things move."""

SCALES = (1.0, 0.7, 0.5, 0.35)
FRAME_BUDGET = 1 / 40  # seconds for the picture, which with the panels keeps 30 frames a second


class DynamicResolution:
    """A few fixed sizes, so that render targets are seldom made anew."""

    def __init__(self) -> None:
        self._level = 0
        self._slow = 0

    @property
    def scale(self) -> float:
        return SCALES[self._level]

    def expect(self, seconds: float) -> None:
        """The time of a frame at full size."""
        fitting = (level for level, scale in enumerate(SCALES) if seconds * scale**2 <= FRAME_BUDGET)
        self._level, self._slow = next(fitting, len(SCALES) - 1), 0

    def record(self, seconds: float) -> None:
        """The time of a frame at `scale`. One slow frame may be a hiccup; two are not."""
        self._slow = self._slow + 1 if seconds > FRAME_BUDGET else 0
        if self._slow >= 2:
            self.expect(seconds / self.scale**2)
        elif self._level and seconds * (SCALES[self._level - 1] / self.scale) ** 2 < 0.8 * FRAME_BUDGET:
            self._level -= 1
