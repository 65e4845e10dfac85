import itertools

import numpy as np
import pytest

import pbrview


@pytest.fixture
def load(tmp_path):
    """Saves a Builder and loads it."""
    numbers = itertools.count()
    return lambda builder, **options: pbrview.load(builder.save(tmp_path / f"model{next(numbers)}.glb"), **options)


@pytest.fixture(scope="module")
def draw():
    """A scene's picture as integers, under a fixed camera unless one is given."""
    front = pbrview.Camera.look_at((0.8, 0.6, 5), (0, 0, 0))
    with pbrview.Renderer(size=(48, 48), msaa=0, quality="fast", background="transparent") as renderer:

        def picture(scene, camera=front):
            color = renderer.render(scene, camera, "studio").color.astype(int)
            assert np.count_nonzero(color[..., 3]) > 100
            return color

        yield picture
