// Reads the G-buffer, in a pass that screen_space/layer.vert draws.
#include "screen_space/g_buffer.glsl"
#include "screen_space/layer.glsl"

uniform usampler2D u_g_buffer;

// llvmpipe runs it three times as fast as texelFetch.
uvec4 screen_texel(usampler2D words, ivec2 texel) { return textureLod(words, (vec2(texel) + 0.5) * v_texel_size, 0.0); }

ScreenSurface screen_surface(ivec2 texel) {
    uvec4 words = screen_texel(u_g_buffer, texel);
    vec4 optics = from_bytes(words.w);
    vec3 kept = vec3(ivec3(words.z & 31u, words.z >> 5u & 7u | words.z >> 13u & 56u, words.z >> 19u & 31u)) / vec3(31.0, 63.0, 31.0);
    return ScreenSurface(uintBitsToFloat(words.x), from_octahedral(words.y), from_octahedral(words.z), optics.x,
                         1.0 + float(int(words.w >> 16u)) / 4096.0, 2.0 * optics.y * optics.y, kept * kept);
}

vec3 screen_position(ivec2 texel, float depth) {
    vec3 at = vec3(vec2(texel) + 0.5, 1.0);
    return v_ray_starts * at + v_ray_steps * at * depth;
}

// The width of a texel in the world.
float texel_width(float depth) { return length(v_ray_starts[0] + v_ray_steps[0] * depth); }

// How many texels a surfel's cell spans.
float cell_in_texels(float depth) { return u_frames > 1.0 ? 1e6 : v_cell / texel_width(depth); }

// From 0 to 15, each once in any 4 x 4 texels, as in Bayer's matrix.
int interleaved_index(ivec2 at) {
    int mixed = at.x ^ at.y;
    return (mixed & 1) << 3 | (at.y & 1) << 2 | mixed & 2 | at.y >> 1 & 1;
}
