// The share of the environment's light that the model keeps from each point of the floor.
#include "lib/sky_depth_maps.glsl"
#include "lib/environment.glsl"
#include "lib/shadow_catcher.glsl"

uniform float u_size;
out vec4 o_lost;

void main() {
    vec3 position = ground_position(ground_across(gl_FragCoord.xy / u_size * 2.0 - 1.0));
    float lost = 0.0, total = 1e-30, nearness = 0.0;
    for (int axis = 0; axis < u_axis_count; axis++) {
        vec3 direction = u_axes[axis].xyz;  // all point upwards
        float weight = direction.y * luminance(prefiltered(direction, 0.6));
        float blocked = axis_blocked(axis, position - direction * axis_texel()).x;
        lost += weight * blocked;
        total += weight;
        nearness += blocked / float(u_axis_count);
    }
    o_lost = vec4(lost / total, nearness, 0.0, 0.0);
}
