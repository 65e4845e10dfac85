// The filter's inputs: each part of the light with its albedo divided out, so that textures stay sharp.
#include "path_tracer/sums.glsl"

layout(location = 0) out vec4 o_light[3];  // and its squared error, which is negative where there is no such lobe
layout(location = 3) out vec4 o_shape;
layout(location = 4) out vec4 o_mirrored;

// A channel that the surface hardly reflects says nothing of the light, and is taken to be grey.
vec4 demodulated(vec3 light, vec3 albedo, float brightness, float error) {
    float hardly = 1e-3 * grey(albedo) + 1e-20;
    return vec4((light + hardly * brightness) / (albedo + hardly), grey(albedo) > 1e-7 ? error : -1.0);
}

void main() {
    Means m = read_means(gl_FragCoord.xy);
    vec3 brightness = brightness_of(m), errors = squared_errors(m, gl_FragCoord.xy);
    o_light[0] = demodulated(m.light[0], m.diffuse_albedo, brightness.x, errors.x);
    o_light[1] = demodulated(m.light[1], m.diffuse_albedo, brightness.y, errors.y);
    o_light[2] = demodulated(m.light[2], m.specular_albedo, brightness.z, errors.z);
    o_shape = m.shape / max(m.coverage, 1e-20);
    o_mirrored = m.mirrored / (vec4(m.specular_albedo, m.coverage) + 1e-4);
}
