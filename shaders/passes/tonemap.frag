// Puts the background behind the scene and makes the picture, top row first: for display, or in linear light.
#include "lib/background_picture.glsl"
#include "lib/cube.glsl"
#include "lib/frame.glsl"
#include "lib/scene_color.glsl"
#include "lib/tonemap.glsl"

uniform ivec2 u_corner;     // the scene's pixel that comes first in the picture
uniform vec4 u_background;  // premultiplied display light: a colour is shown exactly, whatever the tone mapper
uniform mat3 u_pixel_rays;  // from (x, y, 1) to a direction in the environment
#ifdef SKY_CUBE
uniform samplerCube u_sky;
#else
uniform sampler2D u_sky;
#endif
#ifdef GLARE
uniform sampler2D u_glare;  // see path_tracer/accumulator.frag
uniform float u_passes;
#endif
#ifdef UNLIT_SAMPLES
#if UNLIT_SAMPLES > 1
uniform sampler2DMS u_unlit;
#else
uniform sampler2D u_unlit;
#endif
#endif
#ifdef SPLATS
uniform sampler2D u_splat_coverage;
#endif
out vec4 o_color;

// Exposed radiance.
vec3 sky(ivec2 pixel) {
    vec3 direction = u_pixel_rays * vec3(vec2(pixel) + 0.5, 1.0);
#ifdef SKY_CUBE
    return textureLod(u_sky, direction, 0.0).rgb * u_environment.z * u_exposure;
#else
    return textureLod(u_sky, equirect_uv(direction), 0.0).rgb * u_environment.z * u_exposure;
#endif
}

// See passes/unlit_mask.py. A progressive picture has one sample for all of the mask's.
float unlit_mesh_share(ivec2 pixel, int index) {
#if defined(ALL_UNLIT)
    return 1.0;
#elif !defined(UNLIT_SAMPLES)
    return 0.0;
#elif UNLIT_SAMPLES == SAMPLES
    return texelFetch(u_unlit, pixel, index).r;
#else
    float sum = 0.0;
    for (int i = 0; i < UNLIT_SAMPLES; i++) sum += texelFetch(u_unlit, pixel, i).r;
    return sum / float(UNLIT_SAMPLES);
#endif
}

// Gaussian splats hold display colours too.
float unlit_share(ivec2 pixel, int index) {
#ifdef SPLATS
    return mix(unlit_mesh_share(pixel, index), 1.0, texelFetch(u_splat_coverage, pixel, 0).r);
#else
    return unlit_mesh_share(pixel, index);
#endif
}

vec4 display(vec4 c, vec4 behind, float unlit) {
    vec4 kept = vec4(0.0), rest = c + (1.0 - c.a) * behind;
#if defined(ALL_UNLIT) || defined(UNLIT_SAMPLES) || defined(SPLATS)
    float share = saturate(unlit / max(c.a, 1e-30));
    kept = min(c, c.a) * share;
    rest = c * (1.0 - share) + (1.0 - c.a) * behind;
#endif
    return kept + vec4(tonemap(rest.rgb / max(rest.a, 1e-30)), 1.0) * rest.a;
}

// Premultiplied. Each sample is tone-mapped alone, or one far above white would fill its pixel and jag the edge.
vec4 display_mean(ivec2 pixel, vec4 behind) {
#if defined(NO_SCENE)
    return display(vec4(0.0), behind, 0.0);
#elif defined(GLARE)
    // The passes of a progressive picture count as two samples: those with glare, and the rest.
    vec4 glare = texelFetch(u_glare, pixel, 0) / u_passes;
    if (glare.a > 1.0 - 0.5 / u_passes) glare = vec4(0.0);
    vec4 rest = max(scene_sample(pixel, 0) - glare, 0.0) / (1.0 - glare.a);
    return mix(display(rest, behind, unlit_share(pixel, 0)), display(glare / max(glare.a, 1e-30), behind, 0.0), glare.a);
#else
    vec4 sum = vec4(0.0);
    for (int i = 0; i < SAMPLES; i++) sum += display(scene_sample(pixel, i), behind, unlit_share(pixel, i));
    return sum / float(SAMPLES);
#endif
}

void main() {
    ivec2 pixel = u_corner + ivec2(gl_FragCoord.xy) * ivec2(1, -1);
    vec4 behind = vec4(0.0), background = u_background;
#if defined(PHOTO) && defined(RAW_VALUES)
    background = photo(pixel);
    background.rgb = encode_srgb(background.rgb);
#elif defined(PHOTO)
    background = photo(pixel);
#endif
#ifdef SKY
    behind = vec4(sky(pixel), 1.0);
#endif

#ifdef LINEAR
    vec4 c = scene_mean(pixel);
    c += (1.0 - c.a) * behind;
    o_color = vec4(c.rgb / u_exposure, c.a) + (1.0 - c.a) * background;
#else
    vec4 c = display_mean(pixel, behind);
    c += (1.0 - c.a) * background;
    vec3 light = c.rgb / max(c.a, 1e-30);
#ifdef RAW_VALUES
    o_color = vec4(light, c.a);
#else
    o_color = vec4(encode_display(light), c.a);
#endif
#endif
}
