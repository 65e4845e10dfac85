"""What a file may ask for. Each limit is checked before the memory is taken; docs/formats.md lists them."""

FILE_BYTES = 1 << 32  # of one file
READ_BYTES = 1 << 33  # of a model's files together
JSON_OBJECTS = 1 << 23
JSON_VALUES = 1 << 26
NODES = 1 << 20
ITEMS = 1 << 18  # of materials, images, textures, skins, cameras, lights or animations
DEPTH = 1 << 14  # of the node tree
ELEMENTS = 1 << 28  # of one accessor
EMPTY_ELEMENTS = 1 << 25  # of one that no stored data backs
DECODED_BYTES = 1 << 32  # of geometry and animation
DRAWN_FACES = 1 << 32  # over all nodes and instances
JOINTS = 1 << 16  # of one skin
INFLUENCES = 8  # joints of one vertex; weaker ones are dropped
UV_SETS = 16
IMAGE_SIDE = 1 << 16
IMAGE_PIXELS = 1 << 28
TOTAL_PIXELS = 1 << 31
WARNINGS = 200
UNPACKED_RATIO, UNPACKED_FREELY = 100, 1 << 28  # an archive may grow so many times, or to so many bytes


class Invalid(Exception):
    """A fault of the file, at a JSON path. `load` and `export_glb` add the file's name."""

    def __init__(self, where: str, cause: str) -> None:
        super().__init__(f"$.{where}: {cause}" if where else cause)


def check(where: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise Invalid(where, f"has {amount:,} {unit}, over the limit of {limit:,}")


def check_unpacked(where: str, size: int, packed_size: int) -> None:
    check(where, size, min(max(UNPACKED_RATIO * packed_size, UNPACKED_FREELY), FILE_BYTES), "bytes when unpacked")


def check_image(where: str, size: tuple[int, int]) -> None:
    check(where, max(size), IMAGE_SIDE, "pixels on a side")
    check(where, size[0] * size[1], IMAGE_PIXELS, "pixels")
