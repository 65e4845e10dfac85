// The mean, over each texel's area, of the light that is above white.
#include "lib/math.glsl"

uniform sampler2D u_source;
uniform vec2 u_target_size;
out vec4 o_excess;

const float MOST_EXCESS = 256.0;  // times white, or a sun would flood the picture

void main() {
    ivec2 size = textureSize(u_source, 0);
    vec2 span = vec2(size) / u_target_size, low = floor(gl_FragCoord.xy) * span, high = low + span;
    vec3 sum = vec3(0.0);
    for (float y = floor(low.y); y < high.y; y++) {
        for (float x = floor(low.x); x < high.x; x++) {
            vec2 overlap = min(vec2(x, y) + 1.0, high) - max(vec2(x, y), low);
            vec3 light = texelFetch(u_source, min(ivec2(x, y), size - 1), 0).rgb;
            float peak = max(max3(light), 1.0);
            sum += overlap.x * overlap.y * light * (min(peak - 1.0, MOST_EXCESS) / peak);
        }
    }
    o_excess = vec4(sum / (span.x * span.y), 0.0);
}
