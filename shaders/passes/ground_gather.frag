// The share of the environment's light that the model keeps from each point of the floor.
#include "lib/axes.glsl"
#include "lib/environment.glsl"
#include "lib/sampling.glsl"

uniform vec4 u_ground;
uniform float u_size;
out vec4 o_lost;

const int POINTS = 4;  // for each axis, spread wider far from the model, where the axes' shadows part

void main() {
    vec2 across = gl_FragCoord.xy / u_size * 2.0 - 1.0;
    float spread = u_ground.w * (1.0 / u_size + 0.06 * dot(across, across));
    float lost = 0.0, total = 1e-30;
    for (int axis = 0; axis < u_axis_count; axis++) {
        vec3 direction = u_axes[axis].xyz;  // all point upwards
        float weight = direction.y * luminance(prefiltered(direction, 0.4));
        for (int i = 0; i < POINTS; i++) {
            vec2 at = across * u_ground.w + spread * vogel_disc(i * u_axis_count + axis, POINTS * u_axis_count);
            lost += weight * axis_blocked(axis, u_ground.xyz + vec3(at.x, -axis_texel(), at.y)).x;
            total += weight;
        }
    }
    o_lost = vec4(lost / total);
}
