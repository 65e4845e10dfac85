// A floor that shows only shadow: black, with the share of light that the model takes from it as its alpha.
#include "lib/environment.glsl"
#include "lib/lights.glsl"

uniform vec4 u_ground;
uniform sampler2D u_lost;
in vec2 v_across;
out vec4 o_color;

const vec3 UP = vec3(0.0, 1.0, 0.0);

void main() {
    vec3 position = u_ground.xyz + vec3(v_across.x, 0.0, v_across.y) * u_ground.w;
    float total = luminance(irradiance(UP));
    float lost = total * texture(u_lost, v_across * 0.5 + 0.5).r;
#ifdef SUN
    float sunlight = luminance(u_sun_irradiance.rgb) * saturate(u_sun_direction.y);
    total += sunlight;
    lost += sunlight * (1.0 - sun_shadow(position, UP, UP));
#endif
#ifdef LIGHTS
    for (int i = 0; i < int(u_light_count); i++) {
        Beam beam = punctual_beam(i, position);
        float light = luminance(beam.irradiance) * saturate(beam.l.y);
        total += light;
        lost += light * (1.0 - punctual_shadow(i, position, UP, UP, beam.l));
    }
#endif
    o_color = vec4(0.0, 0.0, 0.0, saturate(lost / max(total, 1e-30)) * (1.0 - smoothstep(0.5, 1.0, length(v_across))));
}
