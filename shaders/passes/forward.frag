// The forward shader: surface, lights, environment, output.
#if defined(ALPHA_MASK) && defined(MULTISAMPLED)
#extension GL_ARB_sample_shading : enable
#define MASKS_SAMPLES
#endif
// With multisampling and an early depth test, llvmpipe shades all of each 4 x 4 pixels that a triangle touches, hidden
// or not. A shader that exports a stencil value is tested late, and there it skips the half that is not touched.
#if defined(LATE_TESTS) && defined(MULTISAMPLED) && defined(GL_ARB_shader_stencil_export)
#extension GL_ARB_shader_stencil_export : enable
#define LATE_DEPTH_TEST
#endif
#include "lib/shading.glsl"
#include "lib/tonemap.glsl"
#include "transparency/weights.glsl"

uniform vec2 u_coverage_range;  // a blended material's opaque parts and the rest are drawn apart
layout(location = 0) out vec4 o_color;
#if defined(ALPHA_BLEND) && !defined(LAYER_TRANSMISSION)
#define WEIGHTED
layout(location = 1) out vec4 o_absorbance;
#endif

void main() {
    fetch_texels();
    Surface s = resolve_surface();
    float alpha = coverage();
#if defined(ALPHA_MASK) || defined(ALPHA_BLEND)
    bool is_left_out = alpha <= u_coverage_range.x || alpha > u_coverage_range.y;
    mask_samples();
#else
    bool is_left_out = false;
#endif
#ifdef WEIGHTED
    is_left_out = is_left_out || (alpha < 1.0 && !is_in_turn());
#endif
#ifndef LATE_TESTS
    if (is_left_out) discard;
#endif

    vec3 direct = vec3(0.0), diffuse = vec3(0.0), specular = vec3(0.0);
#ifndef UNLIT
    find_occlusion(s);
    direct = shade_lights(s);
    Scattering environment = reflect_light(s, SURROUNDINGS);
    diffuse = environment.diffuse, specular = environment.specular;
#endif

#if defined(VIEW_DIRECT)
    o_color = to_target(direct, alpha);
#elif defined(VIEW_DIFFUSE)
    o_color = to_target(diffuse, alpha);
#elif defined(VIEW_SPECULAR)
    o_color = to_target(specular, alpha);
#else
    o_color = to_target(direct + diffuse + specular + s.emission, alpha);
#endif
#if defined(DIRECT) && defined(UNLIT)
    o_color.rgb = encode_display(saturate(o_color.rgb));
#elif defined(DIRECT)
    o_color.rgb = encode_display(tonemap(o_color.rgb));
#elif defined(WEIGHTED)
    o_color *= blending_weight(alpha);
    o_absorbance = vec4(absorbance(alpha));
#endif
#ifdef LATE_DEPTH_TEST
    gl_FragStencilRefARB = 0;
#endif
#ifdef LATE_TESTS
    if (is_left_out) discard;
#endif
}
