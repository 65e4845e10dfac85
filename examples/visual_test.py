"""A visual regression test. It fails when the model comes to look different, and leaves a heat map of where.

PBRVIEW_UPDATE=1 pytest examples/visual_test.py    # once, to make the expected picture
pytest examples/visual_test.py
"""

from pathlib import Path

import pbrview
from pbrview.testing import assert_matches

MODEL = None  # the built-in scene; put the path of your own model here


def test_the_model_looks_as_it_did() -> None:
    # The defaults of `msaa` and `anisotropy` depend on the driver.
    frame = pbrview.render(MODEL, size=(240, 135), quality="fast", msaa=4, anisotropy=1)
    assert_matches(frame, Path(__file__).parent / "expected" / "model.png")
