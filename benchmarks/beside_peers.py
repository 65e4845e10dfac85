"""`fast` over the best of the other renderers: a frame, a cold start and peak memory, all from one cold process."""

import sys
from argparse import Namespace
from collections import defaultdict
from dataclasses import replace

from benchmarks.measure import sized_views
from benchmarks.peers import launch
from benchmarks.report import Ratios
from benchmarks.views import View

_MEASURES = {"frame_ms": "fast frame, ms", "first_image_s": "cold start, s", "peak_mb": "peak memory, MB"}
_MEAN_TARGETS = {_MEASURES["frame_ms"]: 0.65, _MEASURES["first_image_s"]: 0.5}
_CLOSE = 1.3  # times the best figure


def _draw_each(peers: list[str], view: View, frames: int) -> dict[str, launch.Figures]:
    figures = {}
    for peer in peers:
        try:
            figures[peer] = launch.draw(peer, view, frames=frames)
        except ChildProcessError as error:
            print(f"{peer} failed on {view.name}: {error}", file=sys.stderr)
    return figures


def _least(peers: list[str], view: View, options: Namespace) -> dict[str, dict[str, float]]:
    """Each measure's least figure by renderer. A machine's speed drifts, so the closest take more turns."""
    least: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for _ in range(options.rounds):
        for peer, figures in _draw_each([*peers, "pbrview"], view, options.frames).items():
            for key, value in figures.items():
                least[key][peer] = min(value, least[key].get(peer, value))
        times = [{p: least[key][p] for p in peers if p in least[key]} for key in ("frame_ms", "first_image_s")]
        peers = sorted({peer for each in times for peer in each if each[peer] < _CLOSE * min(each.values())})
    return least


def run(options: Namespace) -> None:
    views, peers, ratios = sized_views(options), launch.chosen_peers(), Ratios()
    _draw_each([*peers, "pbrview"], replace(views[0], size=(64, 64)), 0)  # caches files and bytecode
    for view in views:
        least = _least(peers, view, options)
        for key, measure in _MEASURES.items():
            figures = dict(sorted(least[key].items(), key=lambda item: item[1]))
            if "pbrview" not in figures or len(figures) < 2:
                sys.exit(f"nothing to compare on {view.name}; see docs/benchmarks.md")
            detail = ", ".join(f"{peer} {value:.3g}" for peer, value in figures.items())
            ratios.add(measure, view.name, figures.pop("pbrview") / min(figures.values()), 1, detail)
    ratios.summarise(_MEAN_TARGETS)


def prepare(options: Namespace) -> None:
    """Converts the environments for the peers, which `run` otherwise does as it goes."""
    for peer in launch.chosen_peers():
        launch.prepared_jobs(peer, sized_views(options))
        print(peer, flush=True)
