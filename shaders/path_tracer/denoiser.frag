// The mean of the passes, with the traced light averaged over neighbours that have the same shape and differ from
// this pixel by no more than noise explains. Texture is divided out first, so it stays sharp. The filter fades as the
// passes add up. After Rousselle, Manzi and Zwicker 2013, "Robust Denoising using Feature and Color Information".
#include "lib/math.glsl"

uniform sampler2D u_color, u_traced, u_albedo, u_shape, u_weight;  // sums, from accumulator.frag
uniform float u_passes;
out vec4 o_color;

const int RADIUS = 3;
const float RIDGE = 1.0;  // keeps the fit flat where few neighbours count

struct Pixel {
    vec3 light;
    vec3 traced;
    float variance;  // of the mean of its luminance
    vec3 albedo;
    float coverage;
    vec4 shape;
};

Pixel read_pixel(ivec2 at) {
    at = clamp(at, ivec2(0), textureSize(u_color, 0) - 1);
    vec4 traced = texelFetch(u_traced, at, 0) / u_passes, albedo = texelFetch(u_albedo, at, 0) / u_passes;
    // Where chance gave the bounces more weight than the albedo, they are scaled down. A furnace then has no noise.
    vec3 prior = 4.0 / u_passes * albedo.rgb + 1e-6;
    vec3 balanced = traced.rgb * (albedo.rgb + prior) / (texelFetch(u_weight, at, 0).rgb / u_passes + prior);
    albedo.rgb += 0.02 * albedo.a + 1e-6;
    float spread = u_passes > 1.0 ? max(traced.a - square(luminance(traced.rgb)), 0.0) : traced.a;
    return Pixel(balanced / albedo.rgb, traced.rgb, spread / u_passes / square(luminance(albedo.rgb)), albedo.rgb, albedo.a,
                 texelFetch(u_shape, at, 0) / max(albedo.a * u_passes, 1.0));
}

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    o_color = texelFetch(u_color, at, 0) / u_passes;
    Pixel own = read_pixel(at);
    vec4 sum = vec4(own.light, 1.0) * 1e-6, moment = vec4(0.0);
    float second_moment = 0.0;
    // What varies within a mirror's pixel is detail, and within a rough surface's, noise.
    float tolerance = mix(2.0, 20.0, texelFetch(u_weight, at, 0).a / max(own.coverage * u_passes, 1.0));
    for (int y = -RADIUS; y <= RADIUS && own.coverage > 0.0; y++) {
        for (int x = -RADIUS; x <= RADIUS; x++) {
            Pixel other = read_pixel(at + ivec2(x, y));
            vec3 turn = other.shape.xyz - own.shape.xyz, tint = other.albedo - own.albedo, change = other.light - own.light;
            float r2 = float(x * x + y * y), distance = r2 / 6.0 + 20.0 * dot(turn, turn) + 10.0 * dot(tint, tint)
                           + square(100.0 * (other.shape.w / max(own.shape.w, 1e-30) - 1.0))
                           + dot(change, change) / (tolerance * (own.variance + other.variance) + 1e-30);
            vec4 weighted = vec4(other.light, 1.0) * exp(-distance) * other.coverage;
            sum += weighted, moment += weighted * r2, second_moment += weighted.a * r2 * r2;
        }
    }
    // A plain mean would flatten peaks. This is the centre of the paraboloid that fits best.
    sum -= moment * moment.a / (second_moment + RIDGE * sum.a);
    o_color.rgb = max(o_color.rgb + sum.rgb / sum.a * own.albedo - own.traced, 0.0);
}
