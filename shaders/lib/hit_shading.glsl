// Lights the points that the rays of quality `high` hit, with hard shadows. lib/layers.glsl has their materials.
#include "lib/environment.glsl"
#include "ray_tracing/hit_surface.glsl"

struct HitLight {
    Scattering reflected;
    vec3 irradiance;  // over π, on the side that the diffuse lobes take their light from
};

void add_light(inout HitLight sum, Scattering lobes, vec2 sides, vec3 arriving, float far_side) {
    sum.reflected.diffuse += lobes.diffuse * arriving, sum.reflected.specular += lobes.specular * arriving;
    sum.irradiance += mix(sides.x, sides.y, far_side) * arriving;
}

// Call weigh_lobes first. It sets sun_visibility.
HitLight hit_light(Surface s) {
    HitLight sum = HitLight(Scattering(vec3(0.0), vec3(0.0), 0.0), vec3(0.0));
    int i = 0;
#ifdef LIGHTS
    do {
        LightSample light = sample_punctual(i, s.position);
        vec3 lit = light_shadow_hard(i, s.position, s.face_normal, light.from.l);
        if (i == 0) sun_visibility = lit;
        vec2 sides = max(vec2(1.0, -1.0) * dot(s.n, light.from.l), 0.0) / PI;
        add_light(sum, evaluate_bsdf(s, light.from), sides, light.irradiance * lit, s.diffuse_transmission);
    } while (++i < u_light_ends.x);
#endif
#ifdef AREA_LIGHTS
    do {
        Rectangle light = area_light(i, s.position);
        vec3 arriving = light.radiance * light_shadow_hard(i, s.position, s.face_normal, unit(light.centre));
        light.radiance = vec3(1.0);
        add_light(sum, reflect_light(s, Source(true, light)), vec2(cosine_share(light, s.n), cosine_share(light, -s.n)), arriving, s.diffuse_transmission);
    } while (++i < u_light_ends.y);
#endif
    return sum;
}
