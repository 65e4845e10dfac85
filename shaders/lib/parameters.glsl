// A material's parameters by name, for rasterised surfaces and for the hits of rays alike.
//
// rendering/resources/materials.py defines a name for each parameter of scene/material.py, such as ROUGHNESS, which
// says where its factor is, and which slot and channel multiply it; a name for each slot that has a texture, such as
// NORMAL_TEXTURE; and one for each layer, such as LAYER_SHEEN. A factor's w is 1 where its texture is to be ignored,
// and a number's y is its lift.
//
// lib/material.glsl and ray_tracing/materials.glsl each supply factor, slot_texel, has_texture and has_layer.
const int NO_TEXTURE = 31;
// Blended surfaces more opaque than this are drawn as opaque, and those fainter than 1 - this not at all.
const float NEARLY_OPAQUE = 0.999;

#define row_of(name) ((name) >> 7)
#define slot_of(name) ((name) >> 2 & 31)
#define is_textured(name) (slot_of(name) != NO_TEXTURE)
#define scalar(name) (factor(name).x * (is_textured(name) ? max(slot_texel(slot_of(name))[(name) & 3], factor(name).w) : 1.0))
#define color(name) (factor(name).rgb * (is_textured(name) ? max(slot_texel(slot_of(name)).rgb, factor(name).w) : vec3(1.0)))
#define lifted(name, value) mix(value, 1.0, factor(name).y)
