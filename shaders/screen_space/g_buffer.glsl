// A texel of the pre-pass's G-buffer.
#include "lib/packing.glsl"

struct ScreenSurface {
    float depth;  // along the view axis; 0 is nothing
    vec3 normal;
    vec3 face_normal;
    float roughness;  // of the lobe that is traced
    float ior;        // 1 unless it is thick glass
    float dispersion;
    vec3 kept;        // by glass over its stated thickness, for a ray that finds no far side to measure to
};

uvec4 pack_screen_surface(ScreenSurface s) {
    uint optics = to_bytes(vec4(s.roughness, s.dispersion / 20.0, 0.0, 0.0)) | uint(min(s.ior - 1.0, 15.0) * 4096.0) << 16u;
    // Glass makes do with a coarse face normal, and has `kept` in the bits that this frees: five, six and five.
    uvec3 kept = uvec3(sqrt(saturate(s.kept)) * vec3(31.0, 63.0, 31.0) + 0.5);
    uint face = to_octahedral(s.face_normal), spare = kept.r | (kept.g & 7u) << 5u | (kept.g >> 3u) << 16u | kept.b << 19u;
    return uvec4(floatBitsToUint(s.depth), to_octahedral(s.normal), s.ior > 1.0 ? face & 0xFF00FF00u | spare : face, optics);
}

#ifndef PARAMETER_COUNT
uniform usampler2D u_g_buffer;
uniform mat3 u_ray_starts, u_ray_steps;  // from (x, y, 1) in texels to a point at depth 0, and to a unit of depth
uniform ivec2 u_texel_origin;            // of this tile in the whole picture
uniform vec2 u_texel_size;
uniform ivec4 u_texel_bounds;            // the first and the last texel of this layer

// llvmpipe runs it three times as fast as texelFetch.
uvec4 screen_texel(usampler2D words, ivec2 texel) { return textureLod(words, (vec2(texel) + 0.5) * u_texel_size, 0.0); }

ScreenSurface screen_surface(ivec2 texel) {
    uvec4 words = screen_texel(u_g_buffer, texel);
    vec4 optics = from_bytes(words.w);
    vec3 kept = vec3(ivec3(words.z & 31u, words.z >> 5u & 7u | words.z >> 13u & 56u, words.z >> 19u & 31u)) / vec3(31.0, 63.0, 31.0);
    return ScreenSurface(uintBitsToFloat(words.x), from_octahedral(words.y), from_octahedral(words.z), optics.x,
                         1.0 + float(int(words.w >> 16u)) / 4096.0, 20.0 * optics.y, kept * kept);
}

vec3 screen_position(ivec2 texel, float depth) {
    vec3 at = vec3(vec2(texel) + 0.5, 1.0);
    return u_ray_starts * at + u_ray_steps * at * depth;
}

// The width of a texel in the world.
float texel_width(float depth) { return length(u_ray_starts[0] + u_ray_steps[0] * depth); }

// From 0 to 15, each once in any 4 x 4 texels, as in Bayer's matrix.
int interleaved_index(ivec2 at) {
    int mixed = at.x ^ at.y;
    return (mixed & 1) << 3 | (at.y & 1) << 2 | mixed & 2 | at.y >> 1 & 1;
}
#endif
