// How far the filter has moved each part of the light, and how far noise would: the first times its albedo,
// the second also squared. The diffuse and the specular albedo follow in w.
#include "path_tracer/sums.glsl"

uniform sampler2D u_direct, u_indirect, u_specular;
layout(location = 0) out vec4 o_moved;
layout(location = 1) out vec4 o_noise;

void main() {
    vec2 at = gl_FragCoord.xy;
    Means m = read_means(at);
    vec3 albedos = albedos_of(m), raw = brightness_of(m);
    vec3 filtered = vec3(grey(at_pixel(u_direct, at).rgb * m.diffuse_albedo), grey(at_pixel(u_indirect, at).rgb * m.diffuse_albedo),
                         grey(at_pixel(u_specular, at).rgb * m.specular_albedo)) / max(albedos, 1e-8);
    // Both are on the scale of x / (1 + x), where highlights far above white do not outweigh their neighbours.
    vec3 slope = 1.0 / ((1.0 + filtered) * (1.0 + raw)), moved = (filtered - raw) * slope;
    o_moved = vec4(moved * albedos, albedos.y);
    o_noise = vec4(squared_errors(m, at) * slope * slope * albedos, albedos.z);
}
