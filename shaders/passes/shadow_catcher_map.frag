// The share of all light that the model keeps from each point of the floor.
#define DITHER_PIXEL ivec2(gl_FragCoord.xy)  // of the map, which every tile of a picture shares
#include "lib/environment.glsl"
#include "lib/shadow_catcher.glsl"
#include "lib/lights.glsl"

uniform sampler2D u_sky_lost;  // from shadow_catcher_sky.frag: the share, and how many of the axes are blocked
uniform float u_size;
out vec4 o_lost;

const vec3 UP = vec3(0.0, 1.0, 0.0);
const int BLUR_TAPS = 32;

// Each axis casts a hard shadow of its own. Away from the model they part, and need a wider blur to merge.
float sky_lost(vec2 across) {
    float nearness = textureLod(u_sky_lost, ground_uv(across), 2.0).g;
    float radius = (0.05 + 0.3 * length(across)) * max(square(square(saturate(1.0 - 2.0 * nearness))), 0.08);
    vec2 sum = vec2(0.0);
    for (int i = 0; i < BLUR_TAPS; i++) {
        vec2 point = vogel_disc(i, BLUR_TAPS);
        float lost = textureLod(u_sky_lost, ground_uv(across + radius * point), log2(1.0 + 20.0 * radius)).r;
        sum += vec2(lost, 1.0) * (1.0 - dot(point, point));
    }
    return sum.x / sum.y;
}

void main() {
    vec2 across = ground_across(gl_FragCoord.xy / u_size * 2.0 - 1.0);
    vec3 position = ground_position(across);
    take_footprint(position);
    float total = luminance(irradiance(UP)), lost = total * sky_lost(across);
#ifdef SUN
    vec3 sunlight = u_sun_irradiance.rgb * light_cosine(UP, sample_sun().from);
    total += luminance(sunlight);
    lost += luminance(sunlight * (1.0 - sun_shadow_soft(position, UP, UP, vec3(0.0))));
#endif
#if defined(LIGHTS) || defined(AREA_LIGHTS)
    for (int i = 0; i < u_light_ends.y; i++) {
        LightSample light = sample_punctual(i, position);
        vec3 arriving = light.irradiance * light_cosine(UP, light.from);
#ifdef AREA_LIGHTS
        Rectangle area = area_light(i, position);
        if (i >= u_light_ends.x) arriving = area.radiance * PI * cosine_share(area, UP);
#endif
        total += luminance(arriving);
        lost += luminance(arriving * (1.0 - light_shadow_soft(i, position, UP, UP, light.from.l, vec3(0.0))));
    }
#endif
    o_lost = vec4(saturate(lost / max(total, 1e-30)));
}
