// The share of each sample that unlit surfaces cover, premultiplied, so that blending keeps it.
#include "lib/material.glsl"

uniform bool u_is_unlit;
uniform float u_least_coverage;
out vec4 o_share;

void main() {
    fetch_texels();
#if defined(ALPHA_MASK) || defined(ALPHA_BLEND)
    if (coverage() < u_least_coverage) discard;
#endif
    o_share = vec4(u_is_unlit, 0.0, 0.0, 1.0);
#ifdef ALPHA_BLEND
    o_share *= coverage();
#endif
}
