// One level of the specular map: the split sum's first factor, with n = v = the reflection.
#include "lib/brdf.glsl"
#include "lib/cube.glsl"
#include "lib/one_variant.glsl"
#include "lib/sampling.glsl"

// Radiance times solid angle, and solid angle: its mip levels are then true averages over the sphere.
uniform samplerCube u_source;
uniform int u_side;
uniform float u_roughness;
uniform int u_samples;
uniform float u_lod_bias;
uniform bool u_lod_fetch;
out vec4 o_radiance;

// The mip level whose texels are as large as the solid angle that one sample stands for.
// Colbert and Křivánek 2007, "GPU-Based Importance Sampling".
float sample_lod(vec3 h, float alpha, int samples, float texel_angle) {
    return 0.5 * log2(4.0 / (float(samples) * D_ggx(h.z, dot(h.xy, h.xy), alpha) * texel_angle));
}

void main() {
    mat3 to_world = frame_around(normalize(strip_direction(gl_FragCoord.xy, u_side)));
    // llvmpipe would read the uniforms again for each sample.
    float alpha = u_roughness * u_roughness, bias = u_lod_fetch ? u_lod_bias : -1e9;
    float texel_angle = 4.0 * PI / (6.0 * square(float(textureSize(u_source, 0).x)));
    int samples = u_samples;
    vec4 sum = vec4(0.0);
    for (int i = 0; i < samples; i++) {
        vec3 h = sample_ggx(hammersley(i, samples), alpha);
        vec3 l = 2.0 * h.z * h - vec3(0.0, 0.0, 1.0);
        if (l.z <= 0.0 && i > 0) break;  // the samples move steadily away from n, so the rest are below it too
        vec4 source = textureLod(u_source, to_world * l, max(sample_lod(h, alpha, samples, texel_angle) + bias, 0.0));
        sum += vec4(source.rgb / source.a, 1.0) * max(l.z, 1e-6);
    }
    o_radiance = vec4(sum.rgb / sum.a, 0.0);
    compile_one_variant();
}
