"""Remakes fixtures/ from `ring_model`. Needs npm's gltfpack and @gltf-transform/cli on PATH.

Run from the repository's root: PYTHONPATH=tests python tests/gltf/make_fixtures.py
"""

import subprocess
import tempfile
from pathlib import Path

from gltf_builder import ring_model

COMMANDS = {
    "gltfpack-quantized": "gltfpack -i IN -o OUT",
    "gltfpack-ext": "gltfpack -i IN -o OUT -cc -ce ext",
    "gltfpack-khr": "gltfpack -i IN -o OUT -cz -ce khr",
    "gltfpack-float": "gltfpack -i IN -o OUT -cc -vpf -vtf -vnf",
    "transform-draco-edgebreaker": "gltf-transform draco IN OUT",
    "transform-draco-sequential": "gltf-transform draco IN OUT --method sequential",
    "transform-meshopt": "gltf-transform meshopt IN OUT",
    "transform-webp": "gltf-transform webp IN OUT --lossless true",
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, command in COMMANDS.items():
            # Edgebreaker reorders vertices, so it is used only without morph targets.
            original = ring_model(swells="edgebreaker" not in name).save(Path(scratch) / "ring.glb")
            paths = {"IN": original, "OUT": Path(__file__).parent / "fixtures" / f"{name}.glb"}
            paths["OUT"].parent.mkdir(exist_ok=True)
            subprocess.run([paths.get(word, word) for word in command.split()], check=True)
