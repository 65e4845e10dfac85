// The mean of the passes, with the traced light averaged over neighbours that have the same shape and differ from
// this pixel by no more than noise explains. Texture is divided out first, so it stays sharp. The filter fades as the
// passes add up. After Rousselle, Manzi and Zwicker 2013, "Robust Denoising using Feature and Color Information".
#include "lib/math.glsl"

uniform sampler2D u_color, u_traced, u_albedo, u_shape;  // sums, from accumulate.frag
uniform float u_passes;
out vec4 o_color;

const int RADIUS = 3;

struct Pixel {
    vec3 light;
    float variance;  // of the mean of its luminance
    vec3 albedo;
    float coverage;
    vec4 shape;
};

Pixel read_pixel(ivec2 at) {
    at = clamp(at, ivec2(0), textureSize(u_color, 0) - 1);
    vec4 traced = texelFetch(u_traced, at, 0) / u_passes, albedo = texelFetch(u_albedo, at, 0) / u_passes;
    albedo.rgb += 0.02 * albedo.a + 1e-6;
    float spread = u_passes > 1.0 ? max(traced.a - square(luminance(traced.rgb)), 0.0) : traced.a;
    return Pixel(traced.rgb / albedo.rgb, spread / u_passes / square(luminance(albedo.rgb)), albedo.rgb, albedo.a,
                 texelFetch(u_shape, at, 0) / max(albedo.a * u_passes, 1.0));
}

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    o_color = texelFetch(u_color, at, 0) / u_passes;
    Pixel own = read_pixel(at);
    vec4 sum = vec4(own.light, 1.0) * 1e-6;
    for (int y = -RADIUS; y <= RADIUS && own.coverage > 0.0; y++) {
        for (int x = -RADIUS; x <= RADIUS; x++) {
            Pixel other = read_pixel(at + ivec2(x, y));
            vec3 turn = other.shape.xyz - own.shape.xyz, tint = other.albedo - own.albedo, change = other.light - own.light;
            float distance = float(x * x + y * y) / 6.0 + 20.0 * dot(turn, turn) + 10.0 * dot(tint, tint)
                           + square(100.0 * (other.shape.w / max(own.shape.w, 1e-30) - 1.0))
                           + dot(change, change) / (6.0 * (own.variance + other.variance) + 1e-30);
            sum += vec4(other.light, 1.0) * exp(-distance) * other.coverage;
        }
    }
    o_color.rgb = max(o_color.rgb + (sum.rgb / sum.a - own.light) * own.albedo, 0.0);
}
