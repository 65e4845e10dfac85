// A splat's share of a pixel: its colour or its depth, premultiplied, or its labels.
#include "splats/splat.glsl"

noperspective in vec2 v_offset;
flat in vec4 v_tint;
flat in float v_depth;

#ifdef LABELS
uniform sampler2D u_depth_sums, u_depth;  // of the splats, and the meshes' depth buffer
uniform float u_least_opacity;
flat in uvec2 v_labels;
flat in vec3 v_facing;
// As in passes/picking.frag.
layout(location = 0) out float o_depth;
layout(location = 1) out uint o_object;
layout(location = 2) out uint o_face;
layout(location = 3) out vec4 o_normal;
layout(location = 4) out vec4 o_base_color;
#else
out vec4 o_color;
#endif

void main() {
    float distance2 = dot(v_offset, v_offset), alpha = v_tint.a * exp(-0.5 * distance2);
    if (distance2 > CUTOFF * CUTOFF || alpha < FAINTEST) discard;
#if defined(LABELS)
    // The mean depth may lie between two surfaces. The depth test picks the splat that is strongest and nearest to it.
    vec4 sums = texelFetch(u_depth_sums, ivec2(gl_FragCoord.xy), 0);
    if (sums.a < u_least_opacity || gl_FragCoord.z >= texelFetch(u_depth, ivec2(gl_FragCoord.xy), 0).r) discard;
    float mean = sums.r / sums.a, misfit = (abs(v_depth - mean) / max(mean, 1e-30) + 1e-3) / sqrt(alpha);
    gl_FragDepth = misfit / (1.0 + misfit);
    o_depth = v_depth, o_object = v_labels.x, o_face = v_labels.y;
    o_normal = vec4(v_facing, 0.0), o_base_color = vec4(saturate(v_tint.rgb), 0.0);
#elif defined(DEPTHS)
    o_color = vec4(v_depth, 0.0, 0.0, 1.0) * alpha;
#else
    o_color = vec4(v_tint.rgb, 1.0) * alpha;
#endif
}
