"""What a peer is asked to draw."""

import json
from dataclasses import dataclass
from pathlib import Path

from benchmarks.views import View


@dataclass(frozen=True)
class Job:
    peer: str
    view: View
    msaa: int
    best: bool  # its best real-time quality
    frames: int  # timed after the first
    prepared: Path  # holds the environment, converted for this peer
    cache: Path  # for shaders and bakes
    source: Path  # holds the package pbrview
    output: Path | None

    @classmethod
    def from_json(cls, text: str) -> "Job":
        fields = json.loads(text)
        paths = {key: fields[key] and Path(fields[key]) for key in ("prepared", "cache", "source", "output")}
        return cls(**fields | paths | {"view": View.from_fields(fields["view"])})
