"""Every choice that depends on whether a GPU or a software driver draws."""

import os
from dataclasses import dataclass

from pbrview import checks


@dataclass(frozen=True, kw_only=True)
class Profile:
    name: str
    msaa: int  # samples, where the settings leave it open
    refined_msaa: int  # the same for a picture of many jittered frames
    anisotropy: int  # likewise
    cheap_waits: bool  # a query or a read-back costs little, so passes may ask how much there is to draw
    late_tests: bool  # the forward shader discards last: llvmpipe gains nothing sooner, and compiles that slowly
    half_float_cubes: bool  # llvmpipe reads 32-bit floats faster
    background_bake: bool  # the first bake runs on a second context, beside the first frame's shader compiles
    visibility_buffer: bool
    # Windows resets a GPU that is busy for two seconds. llvmpipe's other threads rasterise one draw while the next is
    # set up.
    faces_per_draw: int
    shadow_map_side: int
    shadow_taps: int
    shadow_catcher_side: int
    sky_depth_triangles: int  # drawn over all the sky's depth maps
    ray_triangles: int  # that rays see in `high`; a heavier model is simplified for them
    ray_texture_side: int  # the longest side of a texture, as rays see it in `high`
    ray_atlas_side: int
    rays_per_draw: int  # some systems reset a GPU that is busy for seconds
    traced_pixels: int  # the paths of `best` in one draw, likewise
    surfels: int
    surfels_across: int  # the most along a model's diagonal
    surfel_rays: int  # in all, beyond the few that every surfel has, where surfaces light one another across a room
    object_rays: int  # the most from one surfel that is in no room
    moving_rays: int  # that the surfels trace again in one incremental frame
    screen_texels: int  # of contact occlusion and reflections; mirrors and clear glass get four times as many
    draft_splats: int  # that the window draws while things move


GPU = Profile(
    name="gpu",
    msaa=8,
    refined_msaa=4,
    anisotropy=16,
    cheap_waits=False,
    late_tests=False,
    half_float_cubes=True,
    background_bake=False,
    visibility_buffer=False,
    faces_per_draw=8_000_000,
    shadow_map_side=2048,
    shadow_taps=24,
    shadow_catcher_side=1024,
    sky_depth_triangles=600_000_000,
    ray_triangles=2_000_000,
    ray_texture_side=1024,
    ray_atlas_side=6200,
    rays_per_draw=1 << 19,
    traced_pixels=1 << 17,
    surfels=120_000,
    surfels_across=160,
    surfel_rays=12_000_000,
    object_rays=128,
    moving_rays=1_000_000,
    screen_texels=2_400_000,
    draft_splats=4_000_000,
)
SOFTWARE = Profile(
    name="software",
    msaa=4,
    refined_msaa=0,
    anisotropy=1,
    cheap_waits=True,
    late_tests=True,
    half_float_cubes=False,
    background_bake=True,
    visibility_buffer=True,
    faces_per_draw=10_000,
    shadow_map_side=1024,
    shadow_taps=8,
    shadow_catcher_side=768,
    sky_depth_triangles=10_000_000,
    ray_triangles=1_000_000,
    ray_texture_side=256,
    ray_atlas_side=4200,
    rays_per_draw=1 << 18,
    traced_pixels=1 << 20,
    surfels=36_000,
    surfels_across=100,
    surfel_rays=3_000_000,
    object_rays=48,
    moving_rays=70_000,
    screen_texels=300_000,
    draft_splats=60_000,
)
PROFILES = {profile.name: profile for profile in (GPU, SOFTWARE)}


def profile_for(is_software: bool) -> Profile:
    """The driver's own, unless PBRVIEW_PROFILE names one."""
    if name := os.environ.get("PBRVIEW_PROFILE"):
        return PROFILES[checks.choice("PBRVIEW_PROFILE", name, PROFILES)]
    return SOFTWARE if is_software else GPU
