// A texel of the pre-pass's G-buffer.
#include "lib/packing.glsl"

struct ScreenSurface {
    float depth;  // along the view axis; 0 is nothing
    vec3 normal;
    vec3 face_normal;
    float roughness;  // of the lobe that is traced
    float ior;        // 1 unless it is thick glass
    float dispersion;
};

uvec4 pack_screen_surface(ScreenSurface s) {
    uint optics = to_bytes(vec4(s.roughness, s.dispersion / 20.0, 0.0, 0.0)) | uint(min(s.ior - 1.0, 15.0) * 4096.0) << 16u;
    return uvec4(floatBitsToUint(s.depth), to_octahedral(s.normal), to_octahedral(s.face_normal), optics);
}

#ifndef PARAMETER_COUNT
uniform usampler2D u_g_buffer;
uniform mat3 u_ray_starts, u_ray_steps;  // from (x, y, 1) in texels to a point at depth 0, and to a unit of depth
uniform ivec2 u_texel_origin;            // of this tile in the whole picture
uniform vec2 u_texel_size;

// It clamps to the edge, and llvmpipe runs it three times as fast as texelFetch.
uvec4 screen_texel(usampler2D words, ivec2 texel) { return textureLod(words, (vec2(texel) + 0.5) * u_texel_size, 0.0); }

ScreenSurface screen_surface(ivec2 texel) {
    uvec4 words = screen_texel(u_g_buffer, texel);
    vec4 optics = from_bytes(words.w);
    return ScreenSurface(uintBitsToFloat(words.x), from_octahedral(words.y), from_octahedral(words.z), optics.x,
                         1.0 + float(int(words.w >> 16u)) / 4096.0, 20.0 * optics.y);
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
