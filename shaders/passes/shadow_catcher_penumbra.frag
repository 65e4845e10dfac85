// Blurs each octave of shadow_catcher_sky.frag by its own penumbra, and adds them up.
#include "lib/sampling.glsl"
#include "lib/shadow_catcher.glsl"

uniform sampler2D u_narrow, u_wide;
uniform float u_size;
out vec4 o_lost;

const int TAPS = 32;

float blurred(sampler2D octaves, vec4 channel, vec2 across, float radius) {
    vec2 sum = vec2(0.0);
    for (int i = 0; i < TAPS; i++) {
        vec2 point = vogel_disc(i, TAPS), uv = ground_uv(across + radius * point), texel = ground_texel(uv, u_size);
        float lod = log2(radius * sqrt(PI / float(TAPS)) * inversesqrt(texel.x * texel.y));
        sum += vec2(dot(textureLod(octaves, uv, lod), channel), 1.0) * (1.0 - dot(point, point));
    }
    return sum.x / sum.y;
}

void main() {
    vec2 across = ground_across(gl_FragCoord.xy / u_size * 2.0 - 1.0);
    float lost = 0.0;
    for (int i = 0; i < 4; i++) {
        vec4 channel = vec4(equal(ivec4(i), ivec4(0, 1, 2, 3)));
        float radius = NARROWEST_PENUMBRA * exp2(float(i));
        lost += blurred(u_narrow, channel, across, radius) + blurred(u_wide, channel, across, 16.0 * radius);
    }
    o_lost = vec4(saturate(lost));
}
