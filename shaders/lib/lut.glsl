// The split sum's table; see bake/lut.frag.
#include "lib/brdf.glsl"

uniform sampler2D u_lut;

// Scale, bias, and the albedo of sheen.
vec4 read_lut(float nv, float r) {
    const vec2 size = vec2(128.0, 64.0);  // LUT_SIZE in ibl/bake.py
    return textureLod(u_lut, (vec2(nv, r) * (size - 1.0) + 0.5) / size, 0.0);
}

vec3 split_sum(Fresnel f, vec2 lut) { return f.f0 * lut.x + f.f90 * lut.y; }
