"""Prints every speed and memory ratio, beside its target: `python benchmarks/speed.py [PART...]`.

Run it on an idle machine. The part `peers` needs the other renderers; see docs/performance.md.
"""

import argparse

import batch
import interaction
import peers
import scaling

PARTS = {"peers": peers.run, "interaction": interaction.run, "scaling": scaling.run, "batch": batch.run}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    for part in parts:
        print(f"\n## {part}", flush=True)
        PARTS[part]()


if __name__ == "__main__":
    main()
