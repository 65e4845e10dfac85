// The share of all light that the model keeps from each point of the floor.
#define DITHER_PIXEL ivec2(gl_FragCoord.xy)  // of the map, which every tile of a picture shares
#include "lib/environment.glsl"
#include "lib/shadow_catcher.glsl"
#include "lib/lights.glsl"

uniform sampler2D u_sky_lost;  // from shadow_catcher_penumbra.frag
uniform float u_size;
out vec4 o_lost;

const vec3 UP = vec3(0.0, 1.0, 0.0);

// Four bilinear taps round off the creases between the coarse map's texels.
float sky_lost(vec2 across) {
    float sum = 0.0;
    for (int i = 0; i < 4; i++) {
        sum += textureLod(u_sky_lost, ground_uv(across) + (vec2(i & 1, i >> 1) - 0.5) / vec2(textureSize(u_sky_lost, 0)), 0.0).r;
    }
    return sum / 4.0;
}

void main() {
    vec2 across = ground_across(gl_FragCoord.xy / u_size * 2.0 - 1.0);
    vec3 position = ground_position(across);
    take_footprint(position);
    float total = luminance(irradiance(UP)), lost = total * sky_lost(across);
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
