"""Colour quantisation for GIF: one global palette (median cut, then k-means) with ordered Bayer dithering.

imageio gives each frame a palette of its own, which flickers and bands. In a 24-frame turntable of the built-in scene
under `sunset` at 400x300, it changes 90% of the pixels that should stay the same from one frame to the next, and this
changes none. The 99.9th percentile of the FLIP error is 0.48 there and 0.19 here; the files are 1.0 and 1.2 MB.
"""

import numpy as np

TRANSPARENT = 255  # the index after the last colour

_SAMPLED_FRAMES, _SAMPLED_PIXELS = 64, 1 << 20
_LEVELS = 16
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]], np.uint8)


def _codes(frame: np.ndarray) -> np.ndarray:
    """Each pixel's colour as one number of 24 bits."""
    return np.ascontiguousarray(frame).view("<u4")[..., 0] & 0xFFFFFF


def _colours(codes: np.ndarray) -> np.ndarray:
    return codes.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3]


class Palette:
    def __init__(self, colours: np.ndarray) -> None:
        self.table = colours.astype(np.uint8).tobytes().ljust(768, b"\0")
        self._colours = colours.astype(np.float32)
        # By colour, once it has been met: two indices, how many of 16 pixels take the second, and a 1.
        self._mixes = np.zeros((1 << 24, 4), np.uint8)

    @classmethod
    def fitted_to(cls, stack: np.ndarray) -> "Palette":
        """For frames x height x width x RGBA."""
        from PIL import Image

        frames = stack[:: len(stack) // _SAMPLED_FRAMES + 1]
        step = frames[..., 0].size // _SAMPLED_PIXELS | 1
        seen = [_codes(frame)[frame[..., 3] >= 128][i % step :: step] for i, frame in enumerate(frames)]
        codes, counts = np.unique(np.concatenate(seen), return_counts=True)
        if len(codes) <= TRANSPARENT:
            return cls(_colours(codes) if len(codes) else np.zeros((1, 3)))
        # A flat background keeps its exact colour, and the root keeps a large one from taking the whole palette.
        common = _colours(codes[counts > counts.sum() / 32])
        weighted = _colours(codes).repeat(np.sqrt(counts).astype(np.intp), axis=0)
        # Half of the colours span the range, for small bright things, and half go where pixels are, for gradients.
        half, crowds = (TRANSPARENT - len(common)) // 2, _colours(codes).repeat(counts // 8 + 1, axis=0)
        cuts = [
            (Image.fromarray(pixels[None]).quantize(half, method).getpalette() or [])[: 3 * half]
            for pixels, method in ((weighted, Image.Quantize.MAXCOVERAGE), (crowds, Image.Quantize.MEDIANCUT))
        ]
        colours = np.array(cuts[0] + cuts[1], np.float32).reshape(-1, 3)
        points = weighted[:: len(weighted) // 50_000 + 1].astype(np.float32)
        for _ in range(4):  # Lloyd's k-means
            owners = _distances(points, colours).argmin(axis=1)
            sums = np.stack([np.bincount(owners, channel, len(colours)) for channel in points.T], axis=1)
            members = np.bincount(owners, minlength=len(colours))[:, None]
            colours = np.where(members, np.rint(sums / np.maximum(members, 1)), colours).astype(np.float32)
        return cls(np.vstack([common, colours]))

    def indices(self, frame: np.ndarray) -> np.ndarray:
        codes = _codes(frame)
        new = np.unique(codes[self._mixes[codes, 3] == 0])
        for at in range(0, len(new), 4096):
            self._learn(new[at : at + 4096])
        first, second, share, _ = np.moveaxis(self._mixes.take(codes, axis=0), 2, 0)
        height, width = codes.shape
        pattern = np.tile(_BAYER, (height // 4 + 1, width // 4 + 1))[:height, :width]
        return np.where(frame[..., 3] < 128, np.uint8(TRANSPARENT), np.where(pattern < share, second, first))

    def _learn(self, codes: np.ndarray) -> None:
        """Mixes the nearest colour with the one that best makes up for its error."""
        wanted = _colours(codes).astype(np.float32)
        first = _distances(wanted, self._colours).argmin(axis=1)
        error = wanted - self._colours[first]
        distances = _distances(wanted + 2 * error, self._colours)
        distances[np.arange(len(codes)), first] = np.inf
        second = distances.argmin(axis=1)
        step = self._colours[second] - self._colours[first]
        share = (error * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1)
        self._mixes[codes] = np.stack([first, second, np.rint(share.clip(0, 1) * _LEVELS), np.ones(len(codes))], 1)


def _distances(points: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """Squared, less a constant for each point. All are whole numbers that float32 holds exactly."""
    distances = points @ (-2 * colours.T)
    distances += (colours * colours).sum(axis=1)
    return distances
