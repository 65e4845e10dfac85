"""Which extensions a file may use or require."""

from pbrview.formats.gltf.limits import Invalid
from pbrview.formats.gltf.source import Source
from pbrview.scene.material import LAYERS

EXTENSIONS = frozenset(
    {
        *(layer.extension for layer in LAYERS.values()),
        "EXT_lights_area",
        "EXT_mesh_gpu_instancing",
        "EXT_meshopt_compression",
        "EXT_texture_avif",
        "EXT_texture_webp",
        "KHR_animation_pointer",
        "KHR_draco_mesh_compression",
        "KHR_gaussian_splatting",
        "KHR_gaussian_splatting_compression_spz_2",
        "KHR_lights_punctual",
        "KHR_materials_emissive_strength",
        "KHR_materials_ior",
        "KHR_materials_unlit",
        "KHR_materials_variants",
        "KHR_mesh_quantization",
        "KHR_meshopt_compression",
        "KHR_node_visibility",
        "KHR_texture_basisu",
        "KHR_texture_transform",
        "KHR_xmp_json_ld",
        "MSFT_texture_dds",
    }
)

# Beginnings of names. These hold metadata, sound, collision shapes or picking rules, and change no picture.
_INVISIBLE = (
    "AGI_stk_metadata",
    "EXT_feature_metadata",
    "EXT_instance_features",
    "EXT_mesh_features",
    "EXT_mesh_manifold",
    "EXT_structural_metadata",
    "FB_geometry_metadata",
    "GODOT_single_root",
    "GRIFFEL_bim_data",
    "KHR_audio",
    "KHR_collision_shapes",
    "KHR_implicit_shapes",
    "KHR_node_hoverability",
    "KHR_node_selectability",
    "KHR_xmp",
    "MPEG_audio_spatial",
    "MPEG_viewport_recommended",
    "MSFT_audio_emitter",
    "MSFT_lod",  # the node itself is the finest level
    "OMI_audio",
    "OMI_collider",
    "OMI_link",
    "OMI_personality",
    "OMI_seat",
    "OMI_spawn_point",
)
# These add behaviour. Without it the model still shows as it starts, so even a required one gets only a warning.
_BEHAVIOURS = (
    "AGI_articulations",
    "KHR_interactivity",
    "KHR_physics_rigid_bodies",
    "OMI_physics",
    "OMI_vehicle",
    "VRMC_node_constraint",
    "VRMC_springBone",
    "VRMC_vrm",
)


def is_invisible(extension: str) -> bool:
    return extension.startswith(_INVISIBLE)


def check_extensions(source: Source) -> None:
    used, required = source.document.extensions_used, source.document.extensions_required
    unknown = [name for name in dict.fromkeys(used + required) if name not in EXTENSIONS and not is_invisible(name)]
    is_required = set(required)
    if refused := [name for name in unknown if name in is_required and not name.startswith(_BEHAVIOURS)]:
        raise Invalid("extensionsRequired", f"{', '.join(refused)[:200]} is required, but not supported")
    for name in unknown:
        source.warn(f"the extension {name} is not supported, and is ignored")
