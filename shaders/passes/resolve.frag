// Averages the samples of each pixel, with the sky behind them, into the layers of the HDR picture.
#include "lib/hdr_picture.glsl"
#include "lib/scene_color.glsl"
#include "lib/sky.glsl"

#ifdef JITTERED
uniform float u_sample_weights[SAMPLES];
#define WEIGHT(index) u_sample_weights[index]
#else
#define WEIGHT(index) (1.0 / float(SAMPLES))
#endif
#ifdef GLARE
uniform sampler2D u_glare;  // see path_tracer/compose.frag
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

void add_sample(vec4 c, vec4 behind, float unlit, float weight) {
    float share = saturate(unlit / max(c.a, 1e-30));
    o_lit += weight * compress(c * (1.0 - share) + (1.0 - c.a) * behind);
    o_unlit += weight * share * min(c, c.a);
    o_linear += weight * (c + (1.0 - c.a) * behind);
}

#ifdef GLARE
// Through a lens, only glare with a sharp edge is kept apart. Bokeh must keep all its light.
float glare_sharpness(ivec2 pixel) {
#ifdef LENS
    float least = 1.0, most = 0.0;
    for (int i = 0; i < 9; i++) {
        float share = layer_at(u_glare, vec2(pixel + ivec2(i % 3, i / 3)) - 0.5).a / u_passes;
        least = min(least, share), most = max(most, share);
    }
    return smoothstep(0.4, 0.7, most - least);
#else
    return 1.0;
#endif
}
#endif

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    vec4 behind = min(sky(pixel), u_ceiling);
    o_lit = o_unlit = o_linear = vec4(0.0), o_focus = vec2(0.0);
#ifdef GLARE
    // The passes of a progressive picture count as two samples: those with glare, and the rest.
    vec4 glare = texelFetch(u_glare, pixel, 0) / u_passes;
    if (glare.a > 1.0 - 0.5 / u_passes) glare = vec4(0.0);
    glare *= glare_sharpness(pixel);
    add_sample(max(scene_sample(pixel, 0) - glare, 0.0) / (1.0 - glare.a), behind, unlit_share(pixel, 0), 1.0 - glare.a);
    add_sample(glare / max(glare.a, 1e-30), behind, 0.0, glare.a);
#else
    for (int i = 0; i < SAMPLES; i++) add_sample(scene_sample(pixel, i), behind, unlit_share(pixel, i), WEIGHT(i));
#endif
    o_lit = expand(o_lit);
}
