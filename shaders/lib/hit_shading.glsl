// Shading for the points that the rays of quality `high` hit: a diffuse and a specular lobe, and hard shadows.
#include "lib/lobe.glsl"
#include "lib/lut.glsl"
#include "ray_tracing/hit_surface.glsl"

// The shares of uniform light that each lobe passes on.
struct HitAlbedo {
    vec3 diffuse;
    vec3 specular;
    vec3 transmitted;
};

HitAlbedo hit_albedo(HitSurface s, float nv) {
    vec2 lut = read_lut(nv, s.roughness).xy;
    Fresnel dielectric = Fresnel(s.f0, vec3(s.f90)), metal = Fresnel(s.base_color, vec3(1.0));
    vec3 coat = split_sum(dielectric, lut), sheet = split_sum(metal, lut);
#ifdef SHADING_GLTF
    coat *= multiple_scattering(dielectric, lut), sheet *= multiple_scattering(metal, lut);
#endif
    float lit = float(!s.unlit);
    vec3 entering = s.base_color * (lit * (1.0 - s.metallic) * (1.0 - max3(coat)));
    return HitAlbedo(entering * (1.0 - s.transmission), mix(coat, sheet, s.metallic) * lit, entering * s.transmission);
}

// Radiance towards v, for albedos of 1.
struct HitLight {
    vec3 diffuse;
    vec3 specular;
    vec3 sun_visibility;
};

void add_light(inout HitLight sum, HitSurface s, vec3 v, LightSample light, vec3 shadow) {
    float nl = dot(s.normal, light.l), alpha = lobe_alpha(square(s.roughness), 4e-4 + light.blur);
    vec3 arriving = light.irradiance * shadow;
    sum.diffuse += arriving * mix(max(nl, 0.0), max(-nl, 0.0), s.diffuse_transmission) / PI;
    sum.specular += arriving * (saturate(nl) * D_towards(s.normal, unit(v + light.l), alpha)
                                * V_smith(saturate(nl), max(dot(s.normal, v), 1e-3), alpha) * highlight_share(light, s.roughness));
}

// The surface's normals must be on the side that is seen.
HitLight hit_light(HitSurface s, vec3 v) {
    HitLight sum = HitLight(vec3(0.0), vec3(0.0), vec3(1.0));
#ifdef SUN
    sum.sun_visibility = sun_shadow_hard(s.position, s.face_normal);
    add_light(sum, s, v, sample_sun(), sum.sun_visibility);
#endif
#ifdef LIGHTS
    int i = 0;
    do {
        LightSample light = sample_punctual(i, s.position);
        add_light(sum, s, v, light, punctual_shadow_hard(i, s.position, s.face_normal, light.l));
    } while (++i < int(u_light_count));
#endif
    return sum;
}
