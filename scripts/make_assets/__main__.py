import argparse
from pathlib import Path

import numpy as np

from pbrview.data import ASSETS
from pbrview.formats import builtin
from pbrview.formats.exr import write_exr
from pbrview.formats.files import replacing
from pbrview.formats.pictures import write_picture

from . import ltc, outdoors, room, spheres, studio

SCENES = {"spheres": spheres.glb, "room": room.glb}
NAMES = (*builtin.ENVIRONMENTS, *SCENES, "ltc")


def make(name: str, folder: Path) -> Path:
    if name == "ltc":
        with replacing(path := folder / "ltc.npy") as temporary, temporary.open("wb") as file:
            np.save(file, ltc.fit_table())
        return path
    path = folder / (f"{name}.glb" if name in SCENES else builtin.environment_path(name).relative_to(ASSETS))
    if name in SCENES:
        with replacing(path) as temporary:
            temporary.write_bytes(SCENES[name]())
    elif name == "studio":
        write_picture(path, studio.radiance(1024))
    else:
        write_exr(path, outdoors.radiance(outdoors.WEATHER[name], 2048).astype("f2"), {"compression": "dwab:70"})
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the built-in environments, scenes and tables.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default: all")
    parser.add_argument("--folder", type=Path, default=ASSETS, help="where to write; default: assets/")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no such asset: {', '.join(sorted(unknown))}")
    for name in arguments.names or NAMES:
        path = make(name, arguments.folder)
        print(f"{path}: {path.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
