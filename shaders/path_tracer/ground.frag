// Adds one estimate of the light on a white floor, and of how much of it the model takes, by blending.
#include "lib/shadow_catcher.glsl"
#include "path_tracer/light_sampling.glsl"
#include "path_tracer/sequence.glsl"

in vec2 v_across;
out vec4 o_sum;  // what is lost, all of it, the square of what is lost, and 1

void main() {
    const vec3 UP = vec3(0.0, 1.0, 0.0);
    vec3 position = ground_position(v_across) - UP * u_ray_offset;  // the model's underside may lie in it
    Surface floor_point = lambertian(position, UP);
    uint place = sequence_place();
    int groups = light_groups(MOST_FIRST_RAYS);
    vec2 light = vec2(0.0);
    // What glows is part of the model, so the emitters' turn goes to the floor's own direction towards the sky.
    for (int kind = SKY; kind < PUNCTUAL + groups; kind++) {
        vec4 u = vec4(random_pair(place, 2u * uint(kind)), random_pair(place, 2u * uint(kind) + 1u));
        LightChoice choice = choose_light(floor_point, kind, groups, vec2(0.0), u);
        if (kind == EMITTERS) {
            vec3 l = frame_around(UP) * sample_cosine(u.xy);
            vec4 arriving = sky(l);
            choice = LightChoice(l, FAR, arriving.rgb * power_heuristic(l.y / PI, arriving.a), vec3(0.0), 0);
        }
        vec3 passed = transmittance(position, choice.l, choice.reach, hash(place + uint(kind)));
        light += vec2(luminance(choice.diffuse * (1.0 - passed)), luminance(choice.diffuse)) * u_exposure;
    }
    light.x *= 1.0 - smoothstep(0.5, 1.0, length(v_across));
    o_sum = vec4(light, min(square(light.x), 1e30), 1.0);
}
