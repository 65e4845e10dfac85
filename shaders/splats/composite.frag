// The layer of splats as exposed radiance, premultiplied; or the share of each pixel that they then cover.
#include "lib/scene_color.glsl"
#include "splats/splat.glsl"

uniform int u_sample;
out vec4 o_color;

vec4 linear_sample(int index) {
    vec4 layer = scene_sample(ivec2(gl_FragCoord.xy), index);
    float alpha = saturate(layer.a);
    vec3 color = saturate(layer.rgb / max(alpha, 1e-6));
#if defined(SRGB) && defined(BACKED)
    // They were trained to blend with the background in sRGB too. Blending in linear light gives the same over black
    // and over white with this colour and alpha; with the true ones, faint splats would glare.
    vec3 over_black = decode_srgb(color * alpha), over_white = decode_srgb(color * alpha + 1.0 - alpha);
    return vec4(over_black, max(1.0 - luminance(over_white - over_black), max3(over_black)));
#elif defined(SRGB)
    return vec4(decode_srgb(color), 1.0) * alpha;
#else
    return vec4(color, 1.0) * alpha;
#endif
}

void main() {
#ifdef COVERAGE
    o_color = vec4(0.0);
    for (int i = 0; i < SAMPLES; i++) o_color.r += linear_sample(i).a / float(SAMPLES);
#else
    o_color = linear_sample(u_sample);
    o_color.rgb = min(o_color.rgb * u_exposure, u_ceiling);
#endif
}
