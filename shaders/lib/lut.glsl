// The split sum's table; see bake/lut.frag.
#include "lib/brdf.glsl"

uniform sampler2D u_lut;

const vec2 LUT_SIZE = vec2(128.0, 64.0);  // as in ibl/bake.py
#ifdef AREA_LIGHTS
const vec2 LUT_TABLES = vec2(1.0, 2.0);  // that of lib/ltc.glsl follows, which saves a texture unit
#else
const vec2 LUT_TABLES = vec2(1.0);
#endif

// Scale, bias, and the albedo of sheen.
vec4 read_lut(float nv, float r) {
    return textureLod(u_lut, (vec2(nv, r) * (LUT_SIZE - 1.0) + 0.5) / (LUT_SIZE * LUT_TABLES), 0.0);
}

// The tilt, the two widths and the shear of a linearly transformed cosine, over alpha. The ranges are those of ibl/ltc.py.
vec4 read_ltc(float nv, float r) {
    vec4 fit = textureLod(u_lut, (vec2(sqrt(nv), r) * (LUT_SIZE - 1.0) + 0.5) / (LUT_SIZE * LUT_TABLES) + vec2(0.0, 0.5), 0.0);
    return fit * 8.0 - vec4(2.0, 0.0, 0.0, 4.0);
}

vec3 split_sum(Fresnel f, vec2 lut) { return f.f0 * lut.x + f.f90 * lut.y; }

// Of a white lobe, with no multiple scattering.
float lobe_albedo(float nv, float r) { return dot(read_lut(nv, r).xy, vec2(1.0)); }
