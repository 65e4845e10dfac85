// What Open Image Denoise takes. Emission has no noise, and is added afterwards.
#include "path_tracer/sums.glsl"

layout(location = 0) out vec4 o_light;
layout(location = 1) out vec4 o_albedo;
layout(location = 2) out vec4 o_normal;

void main() {
    Means m = read_means(gl_FragCoord.xy);
    o_light = vec4(reflected_light(m), 0.0);
    o_albedo = vec4(saturate(m.diffuse_albedo + m.mirrored.rgb), 0.0);
    o_normal = m.shape;
}
