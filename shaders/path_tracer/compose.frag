// Puts the parts of the light together again, over the floor's reflection and shadow.
#include "lib/floor.glsl"
#include "path_tracer/sums.glsl"

uniform sampler2D u_direct, u_indirect, u_specular;  // from a_trous.frag
uniform sampler2D u_moved, u_noise;                  // from residuals.frag
uniform sampler2D u_reflected;                       // from Open Image Denoise
uniform sampler2D u_ground_sum;                      // from ground.frag
uniform sampler2D u_reflection;                      // from passes/ground_reflection.frag
uniform float u_passes;
layout(location = 0) out vec4 o_color;
layout(location = 1) out vec4 o_glare;  // the part of o_color that comes from lamps far above white

// The share of light that is lost, and its variance.
vec2 ground_share(vec4 sum) {
    vec2 share = vec2(sum.x, sqrt(sum.z)) / max(sum.y, 1e-30);
    return vec2(share.x, max(square(share.y) - square(share.x) / max(sum.w, 1.0), 0.0));
}

vec4 ground_sum(ivec2 at) { return at_pixel(u_ground_sum, vec2(at) + 0.5); }

// Averaged over the neighbours that differ by no more than noise explains.
float ground_shadow(ivec2 at) {
    vec4 sum = ground_sum(at);
#if defined(FILTERED) || defined(GIVEN)
    float own = ground_share(sum).x, variance = 0.0;  // pooled: a pixel whose rays all missed is not therefore exact
    for (int i = 0; i < 25; i++) variance += ground_share(ground_sum(at + 2 * ivec2(i % 5, i / 5) - 4)).y / 25.0;
    for (int i = 0; i < 121; i++) {
        vec2 step = vec2(i % 11, i / 11) - 5.0;
        vec4 other = ground_sum(at + ivec2(step * (1.0 + abs(step) / 8.0)));
        sum += other * exp(-dot(step, step) / 16.0 - square(ground_share(other).x - own) / (24.0 * variance + 1e-6));
    }
#endif
    return saturate(ground_share(sum).x);
}

// Where the filter has moved the light further than noise explains, it has blurred detail, and the raw mean comes back.
// Gu et al. 2022, "Neural James-Stein Combiner for Unbiased and Biased Renderings", without the network.
// Where it has moved a whole neighbourhood one way, as on a peak, that shift is taken back first.
vec3 combined(Means m, vec2 at) {
    vec3 squares = vec3(1e-30), noise = vec3(0.0), shift = vec3(0.0), shift_noise = vec3(0.0), total = vec3(1e-20);
    int i = 0;
    do {
        vec2 offset = vec2(i % 7, i / 7) - 3.0;
        float wide = exp(-0.08 * dot(offset, offset)), narrow = square(square(wide));
        vec4 moved = at_pixel(u_moved, at + offset), error = at_pixel(u_noise, at + offset);
        vec3 albedos = vec2(moved.w, error.w).xxy;
        squares += wide * moved.xyz * moved.xyz / max(albedos, 1e-8), noise += wide * error.xyz;
        shift += narrow * moved.xyz, total += narrow * albedos;
        shift_noise += narrow * narrow * error.xyz * albedos;
    } while (++i < 49);
    shift_noise = max(shift_noise, noise * total / 50.0);  // as the wide window would have it
    shift *= saturate(1.0 - 6.0 * shift_noise / (shift * shift + 1e-30)) / total;

    Means filtered = m;
    filtered.light = mat3(at_pixel(u_direct, at).rgb * m.diffuse_albedo, at_pixel(u_indirect, at).rgb * m.diffuse_albedo,
                          at_pixel(u_specular, at).rgb * m.specular_albedo);
    vec3 brightness = brightness_of(filtered), trust = saturate(2.0 * noise / squares);
    vec3 scale = clamp(1.0 - shift * (1.0 + brightness) * (1.0 + brightness) / max(brightness, 1e-20), 0.8, 1.25);
    m.light[1] = min(m.light[1], 1.3 * filtered.light[1]);  // indirect light has no bright detail but fireflies
    return filtered.light * (scale * trust) + m.light * (1.0 - trust);
}

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    Means m = read_means(gl_FragCoord.xy);
#if defined(FILTERED)
    vec3 reflected = combined(m, gl_FragCoord.xy);
#elif defined(GIVEN)
    vec3 reflected = max3(m.diffuse_albedo + m.specular_albedo) > 0.0 ? texelFetch(u_reflected, at, 0).rgb : vec3(0.0);
#else
    vec3 reflected = reflected_light(m);
#endif
    o_color = vec4(max(reflected + m.emission.rgb, 0.0), m.coverage);
    o_glare = m.emission.a > 0.0 ? vec4(m.emission.rgb + reflected * m.emission.a / m.coverage, m.emission.a) : vec4(0.0);
    o_glare *= u_passes;
#ifdef REFLECTION
    o_color += (1.0 - o_color.a) * texelFetch(u_reflection, at, 0);
#endif
#ifdef GROUND
    o_color.a += (1.0 - o_color.a) * shadow_alpha(ground_shadow(at));
#endif
}
