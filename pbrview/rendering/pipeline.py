"""The passes of each quality, in the order in which they prepare and draw."""

from pbrview.rendering.passes.accumulation import Accumulation, JitterFrames
from pbrview.rendering.passes.bloom import Bloom
from pbrview.rendering.passes.clear import Clear
from pbrview.rendering.passes.debug_views import DebugViews
from pbrview.rendering.passes.depth_of_field import DepthOfField
from pbrview.rendering.passes.depth_peeling import DepthPeeling
from pbrview.rendering.passes.environment_light import EnvironmentLight
from pbrview.rendering.passes.forward import Forward
from pbrview.rendering.passes.ground_reflection import GroundReflection
from pbrview.rendering.passes.line_art import LineArt
from pbrview.rendering.passes.punctual_lights import PunctualLights
from pbrview.rendering.passes.resolve import Resolve
from pbrview.rendering.passes.shadow_catcher import ShadowCatcher
from pbrview.rendering.passes.shadow_maps import ShadowMaps
from pbrview.rendering.passes.sky import Sky
from pbrview.rendering.passes.sky_depth_maps import SkyDepthMaps
from pbrview.rendering.passes.tonemap import ToneMap
from pbrview.rendering.passes.unlit_mask import UnlitMask
from pbrview.rendering.passes.upload import Upload
from pbrview.rendering.path_tracer.accumulator import JitterPaths
from pbrview.rendering.path_tracer.denoiser import Denoise
from pbrview.rendering.path_tracer.g_buffer import GBuffer
from pbrview.rendering.path_tracer.ground import TraceGround
from pbrview.rendering.path_tracer.lights import LightSampling
from pbrview.rendering.path_tracer.paths import TracePaths
from pbrview.rendering.ray_tracing.ray_scene import RayScene
from pbrview.rendering.render_pass import Pass
from pbrview.rendering.screen_space.bilateral_filter import BilateralFilter
from pbrview.rendering.screen_space.contact_occlusion import ContactOcclusion
from pbrview.rendering.screen_space.g_buffer import ScreenGBuffer
from pbrview.rendering.screen_space.reflections import Reflections
from pbrview.rendering.splats.splats import GaussianSplats
from pbrview.rendering.surfel_cache.surfel_cache import SurfelCache
from pbrview.rendering.visibility_buffer.visibility_buffer import VisibilityBuffer

_LIGHTING = (EnvironmentLight, Upload, ShadowMaps, PunctualLights, SkyDepthMaps)
_BEGIN = (JitterFrames, Clear, ShadowCatcher, GroundReflection, VisibilityBuffer)
_SCREEN_SPACE = (ScreenGBuffer, ContactOcclusion, Reflections, BilateralFilter)
_SHADE = (Forward, GaussianSplats, DepthPeeling, DebugViews)
_EFFECTS = (DepthOfField, Accumulation, Bloom)  # each takes the resolved HDR picture, and leaves another
_FINISH = (UnlitMask, Resolve, *_EFFECTS, ToneMap, Sky, LineArt)

PIPELINES: dict[str, tuple[type[Pass], ...]] = {
    "fast": (*_LIGHTING, *_BEGIN, *_SHADE, *_FINISH),
    "high": (*_LIGHTING, RayScene, SurfelCache, *_BEGIN, *_SCREEN_SPACE, *_SHADE, *_FINISH),
    "best": (
        *(EnvironmentLight, Upload, PunctualLights, RayScene, LightSampling),
        *(JitterPaths, Clear, GroundReflection, VisibilityBuffer, GBuffer, TraceGround, TracePaths),
        *(Denoise, GaussianSplats, *_FINISH),
    ),
}
