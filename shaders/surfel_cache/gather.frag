// The mean of the light that a surfel's rays found: from the sky, from the emitters and from other surfels.
#include "lib/frame.glsl"
#include "surfel_cache/points.glsl"

uniform usampler2D u_rays;
uniform sampler2D u_ray_light;
uniform float u_emission_unit;
uniform samplerCube u_specular_map;
// What each source sends out; alpha is negative for the back of a face. A ray from far away stands for a wide patch of
// it, and reads one of two blurred copies.
uniform samplerBuffer u_radiance;
uniform int u_copy_length;
uniform bool u_is_fine;
uniform usampler2D u_other;  // for fine rays, what the base rays find at this moment
layout(location = 0) out uvec4 o_arrivals;
layout(location = 1) out uvec4 o_other;  // a copy of that; for base rays the sky's light, since a ratio of few is biased

void main() {
    SurfelPoint point = surfel_point();
    // A GGX lobe of this roughness is wider than one ray's share of the hemisphere, so that no lamp falls between rays.
    float lod = 0.8 * inversesqrt(sqrt(v_rays.z)) * u_environment.w;
    vec3 sky = vec3(0.0), open_sky = vec3(0.0), bounce = vec3(0.0), emitted = vec3(0.0);
    vec2 ao = vec2(0.0);
    float backs = 0.0, lost = 0.0, surfels = 0.0, inner = 0.0;
    int group = 0, groups = ray_groups();
    do {
        uvec4 words = texelFetch(u_rays, ray_texel(group), 0);
        emitted += texelFetch(u_ray_light, ray_texel(group), 0).rgb;
        for (int i = 0; i < 4; i++) {
            uint source = ray_source(words[i]), distance = ray_distance(words[i]);
            vec3 tint = ray_tint(words[i]), above = textureLod(u_specular_map, to_environment(surfel_ray(point, 4 * group + i)), lod).rgb;
            vec4 sent = entry(u_radiance, int(source) + max(int(distance) - 1, 0) * u_copy_length);
            open_sky += above, sky += source == SOURCE_SKY ? above * tint : vec3(0.0), bounce += sent.rgb * tint;
            ao += vec2(distance > 0u, distance > 2u);
            backs += float(source == SOURCE_BACK), lost += float(source == SOURCE_LOST);
            surfels += float(source >= FIRST_SURFEL), inner += float(sent.a < 0.0 && distance < 2u);
        }
    } while (++group < groups);
    float rays = float(4 * groups);
    // The hits that have surfels stand for those that have none.
    float gain = min((backs + lost) / max(surfels, 1e-6), 1.0);
    bool is_exposed = backs < 0.6 * rays && (point.is_back || backs + inner < 0.8 * rays);
    // The sky's share is a ratio of two sums over the same rays, so it has no noise in the open: Heitz et al. 2018.
    o_arrivals = pack_arrivals(Arrivals(sky / (open_sky + 1e-25), bounce * ((1.0 + gain) / rays),
                                        emitted * (u_emission_unit / float(groups)), vec4(ao / rays, gain, is_exposed)));
    o_other = u_is_fine ? texelFetch(u_other, own_texel(), 0) : uvec4(to_rgbe(sky * (u_environment.z / rays)));
}
