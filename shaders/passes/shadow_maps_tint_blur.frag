// Blurs a transmittance map by the penumbra that it has on the first opaque surface behind it.
#include "lib/one_variant.glsl"
#include "lib/sampling.glsl"
#include "lib/shadow_tile.glsl"

uniform sampler2D u_sharp_tint;  // of half the tile's side
uniform float u_widest;          // the penumbra's largest radius, in its texels
out vec4 o_tint;

const int SEARCH_TAPS = 16;
const ivec2 NEIGHBOURS[4] = ivec2[4](ivec2(1, 1), ivec2(-1, 1), ivec2(1, -1), ivec2(-1, -1));
const float MOST_TAPS = 48.0;

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy) - u_tile.xy / 2;
    int last = u_tile.z / 2 - 1;
    float receiver = min(tile_depth(2 * texel), u_farthest);
    vec2 found = vec2(0.0);
    float own = texelFetch(u_sharp_tint, texel, 0).a, deepest = 0.0;
    for (int i = 0; i < SEARCH_TAPS; i++) {
        vec2 point = vogel_disc(i, SEARCH_TAPS);  // crowded towards the centre
        ivec2 offset = i < 4 ? NEIGHBOURS[i & 3] : ivec2(round(point * dot(point, point) * u_widest));
        float depth = texelFetch(u_sharp_tint, clamp(texel + offset, 0, last), 0).a;
        found += vec2(depth, 1.0) * float(depth < receiver);
        deepest = max(deepest, depth < receiver ? depth : 0.0);
    }
    float glass = found.y > 0.0 ? found.x / found.y : 1.0;
    float radius = clamp(0.5 * u_spread * (receiver - glass), 1.0, u_widest);
    float taps = found.y > 0.0 ? clamp(6.0 * radius, 6.0, MOST_TAPS) : 1.0, i = 0.0;
    vec2 along = vec2(found.y > 0.0 ? radius : 0.0, 0.0);
    vec3 sum = vec3(0.0);
    do {
        vec2 place = vec2(texel) + 0.5 + along * sqrt((i + 0.5) / taps);
        sum += textureLod(u_sharp_tint, place / float(last + 1), 0.0).rgb * min(taps - i, 1.0);
        along = GOLDEN_TURN * along;
    } while (++i < taps);
    // Glass keeps its own depth, so that it does not shade itself.
    o_tint = vec4(sum / taps, own < 1.0 ? own : found.y > 0.0 ? deepest : receiver - 8.0 * depth_step(receiver));
    compile_one_variant();
}
