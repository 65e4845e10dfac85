// The share of the environment's light that the model keeps from each point of the floor, sorted by its penumbra.
//
// An axis stands for a cone of the sky, but casts a hard shadow. That shadow's penumbra is the cone's width at the blocker.
#include "lib/sky_depth_maps.glsl"
#include "lib/environment.glsl"
#include "lib/shadow_catcher.glsl"

uniform float u_size;
layout(location = 0) out vec4 o_narrow;  // octaves 0 to 3
layout(location = 1) out vec4 o_wide;    // and 4 to 7

void main() {
    vec3 position = ground_position(ground_across(gl_FragCoord.xy / u_size * 2.0 - 1.0));
    float total = 1e-30, spacing = sqrt(2.0 * PI / float(u_axis_count));  // between axes, in radians
    o_narrow = o_wide = vec4(0.0);
    for (int axis = 0; axis < u_axis_count; axis++) {
        vec3 direction = u_axes[axis].xyz;  // all point upwards
        float weight = direction.y * luminance(prefiltered(direction, sqrt(0.6 * spacing)));  // a lobe as wide
        total += weight;
        float away = axis_blocker_distance(axis, position);
        if (away < 0.0) continue;
        float radius = spacing * away * inversesqrt(max(direction.y, 0.25)) / u_ground.w;  // a low cone meets it aslant
        float octave = clamp(log2(max(radius, 1e-9) / NARROWEST_PENUMBRA), 0.0, 7.0);
        o_narrow += weight * saturate(1.0 - abs(octave - vec4(0.0, 1.0, 2.0, 3.0)));
        o_wide += weight * saturate(1.0 - abs(octave - vec4(4.0, 5.0, 6.0, 7.0)));
    }
    o_narrow /= total, o_wide /= total;
}
