// KHR_materials_iridescence: interference in a thin film, evaluated once, at the viewing angle.
#include "lib/thin_film.glsl"

#ifdef LAYER_IRIDESCENCE
void iridescence_lobes(inout Surface s) {
    float along = 1.0, nv = clamped_cosine(reflecting_normal(s.n, s.v, s.face_normal), s.v);
#ifdef IRIDESCENCE_THICKNESS_TEXTURE
    along = slot_texel(IRIDESCENCE_THICKNESS_TEXTURE).g;
#endif
    float thickness = mix(factor(IRIDESCENCE_THICKNESS_MIN).x, factor(IRIDESCENCE_THICKNESS_MAX).x, along);
    float strength = thickness > 0.0 ? scalar(IRIDESCENCE) : 0.0, ior = factor(IRIDESCENCE_IOR).x;
    vec3 on_dielectric = F_film(s.dielectric.f0, ior, thickness, nv), on_metal = F_film(s.metal.f0, ior, thickness, nv);
    s.dielectric = mix_fresnel(s.dielectric, Fresnel(on_dielectric, on_dielectric), strength);
    s.metal = mix_fresnel(s.metal, Fresnel(on_metal, on_metal), strength);
    weigh_lobes(s);
}
#undef weigh_lobes
#define weigh_lobes iridescence_lobes
#endif
