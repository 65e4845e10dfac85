// Depth, labels, normals and base colour of the surface that is seen, with one sample at each pixel's centre.
#include "lib/fragment.glsl"

uniform float u_least_opacity;
uniform int u_first_face;
uniform sampler2D u_veil;  // the absorbance of the faint surfaces before the label so far; and whether there is none

const float FAINTEST = 0.1;

#ifdef VEIL
out vec4 o_veil;

void main() {
    fetch_texels();
    o_veil = vec4(-log(1.0 - min(coverage(), NEARLY_OPAQUE)), 0.0, 0.0, 0.0);
}
#else
layout(location = 0) out float o_depth;
layout(location = 1) out uint o_object;
layout(location = 2) out uint o_face;
layout(location = 3) out vec4 o_normal;
layout(location = 4) out vec4 o_base_color;

bool counts(float alpha) {
#ifdef FAINT
    vec2 veil = texelFetch(u_veil, ivec2(gl_FragCoord.xy), 0).xy;
    bool hides = 1.0 - exp(-veil.x) >= u_least_opacity && alpha >= 0.02;
    return hides || (veil.y > 0.0 && alpha >= max(0.5 * factor(ALPHA).x, FAINTEST));
#else
    return alpha >= u_least_opacity;
#endif
}

void main() {
    fetch_texels();
#ifdef WITH_SURFACE
    Surface s;
    read_geometry(s);
    o_normal = vec4(s.n, 0.0);
    o_base_color = vec4(base_color(), 0.0);
#endif
#if defined(ALPHA_MASK) || defined(ALPHA_BLEND)
    if (!counts(coverage())) discard;
#endif
    o_depth = dot(u_depth_plane, vec4(v_position, 1.0));
    o_object = v_object + 1u;
#ifdef WITH_FACE
    o_face = uint(u_first_face + gl_PrimitiveID) + 1u;
#else
    o_face = 0u;
#endif
}
#endif
