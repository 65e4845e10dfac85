// The light so far, and the number of paths, kept for squared_errors.
#include "path_tracer/sums.glsl"

out vec4 o_earlier;

void main() {
    Means m = read_means(gl_FragCoord.xy);
    o_earlier = vec4(brightness_of(m), m.paths);
}
