"""Every choice that depends on whether a GPU or a software driver draws."""

import os
from dataclasses import dataclass

from pbrview import checks


@dataclass(frozen=True, kw_only=True)
class Profile:
    name: str
    msaa: int  # samples, where the settings leave it open
    anisotropy: int  # likewise
    nearest_mip: bool  # reads one mip level where a file asks to blend two, unless the settings name an anisotropy
    half_float_cubes: bool  # llvmpipe reads 32-bit floats faster
    background_bake: bool  # the first bake runs on a second context, beside the first frame's shader compiles
    visibility_buffer: bool
    shadow_map_side: int
    shadow_taps: int
    shadow_catcher_side: int
    sky_depth_triangles: int  # drawn over all the sky's depth maps
    added_triangles: int  # that splitting long edges for ambient occlusion may add to any model


GPU = Profile(
    name="gpu",
    msaa=8,
    anisotropy=16,
    nearest_mip=False,
    half_float_cubes=True,
    background_bake=False,
    visibility_buffer=False,
    shadow_map_side=2048,
    shadow_taps=24,
    shadow_catcher_side=1024,
    sky_depth_triangles=600_000_000,
    added_triangles=48_000,
)
SOFTWARE = Profile(
    name="software",
    msaa=4,
    anisotropy=1,
    nearest_mip=True,
    half_float_cubes=False,
    background_bake=True,
    visibility_buffer=True,
    shadow_map_side=1024,
    shadow_taps=8,
    shadow_catcher_side=768,
    sky_depth_triangles=10_000_000,
    added_triangles=12_000,
)
PROFILES = {profile.name: profile for profile in (GPU, SOFTWARE)}


def profile_for(is_software: bool) -> Profile:
    """The driver's own, unless PBRVIEW_PROFILE names one."""
    if name := os.environ.get("PBRVIEW_PROFILE"):
        return PROFILES[checks.choice("PBRVIEW_PROFILE", name, PROFILES)]
    return SOFTWARE if is_software else GPU
