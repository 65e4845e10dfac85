import pytest

from pbrview import BakeSettings, Environment
from pbrview.gl.context import Context
from pbrview.gl.device import Gpu
from pbrview.ibl.bake import bake_arrays


@pytest.fixture(scope="session")
def bake():
    """The LUT, the specular levels and the harmonics of an array."""
    context = Context.create()
    gpu = Gpu(context)
    yield lambda pixels, shading="occt", **fields: bake_arrays(
        gpu, Environment(pixels), BakeSettings(**{"size": 32} | fields), shading
    )
    gpu.close()
    context.close()
