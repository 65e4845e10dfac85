// Adds an edge to the moments of depth.
#include "lib/math.glsl"

flat in vec3 v_disc;
flat in vec2 v_edge;
out vec4 o_moments;

void main() {
    vec2 offset = (gl_FragCoord.xy - v_disc.xy) / v_disc.z;
    float depth = v_edge.x, weight = v_edge.y * square(saturate(1.0 - dot(offset, offset)));
    o_moments = weight * vec4(1.0, depth, depth * depth, depth * depth * depth);
}
