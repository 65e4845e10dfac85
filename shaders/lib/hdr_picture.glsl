// The layers of the resolved HDR picture. Each holds exposed light, premultiplied, with the bottom row first.
//
//   lit     What is to be tone-mapped. Its samples are averaged as the display shows them, or one far above white
//           would fill its pixel and jag the edge.
//   unlit   Colours that are shown as they are, where the scene has any, and the bloom over them and the background.
//   linear  The true mean of both, where there are effects.
//   focus   With a lens and several frames: whether the surface is sharp, and the luminance of blur before it.
//
// NAME_LAYER is defined for each layer that a shader writes, as its place in the target.
#include "lib/tonemap.glsl"

uniform sampler2D u_lit_layer, u_unlit_layer, u_linear_layer, u_focus_layer;

#ifdef LIT_LAYER
layout(location = LIT_LAYER) out vec4 o_lit;
#endif
#ifdef UNLIT_LAYER
layout(location = UNLIT_LAYER) out vec4 o_unlit;
#else
vec4 o_unlit;
#endif
#ifdef LINEAR_LAYER
layout(location = LINEAR_LAYER) out vec4 o_linear;
#else
vec4 o_linear;
#endif
#ifdef FOCUS_LAYER
layout(location = FOCUS_LAYER) out vec2 o_focus;
#else
vec2 o_focus;
#endif

// llvmpipe runs this several times as fast as texelFetch.
vec4 layer_at(sampler2D layer, vec2 place) { return textureLod(layer, place / vec2(textureSize(layer, 0)), 0.0); }

vec4 unlit_at(vec2 place) {
#if defined(UNLIT_LAYER) || defined(UNLIT)
    return layer_at(u_unlit_layer, place);
#else
    return vec4(0.0);
#endif
}

vec3 straight(vec4 c) { return c.rgb / max(c.a, 1e-30); }

// A tone-mapped resolve: samples are averaged between these two. One curve that has an inverse serves all tone mappers.
#ifdef TONEMAP_NONE
vec4 compress(vec4 c) { return min(c, c.a); }
vec4 expand(vec4 c) { return c; }
#else
vec4 compress(vec4 c) { return vec4(tonemap_neutral(min(straight(c), 1e30)), 1.0) * c.a; }
vec4 expand(vec4 c) { return vec4(inverse_neutral(straight(c)), 1.0) * c.a; }
#endif
