// Interference in a thin film.
// Belcour and Barla 2017, "A Practical Extension to Microfacet Theory for the Modeling of Varying Iridescence".
#include "lib/brdf.glsl"

#ifdef LAYER_IRIDESCENCE
// The Fourier transform of the eye's response, from Gaussian fits: X has two lobes (x and w), Y and Z one each.
// `path` is the optical path difference in nanometres.
vec3 film_response(float path, vec3 shift) {
    const vec4 peak = vec4(5.4856e-13, 4.4201e-13, 5.2481e-13, 9.7470e-14) / 1.0685e-7;
    const vec4 centre = vec4(1.6810e6, 1.7953e6, 2.2084e6, 2.2399e6);
    const vec4 variance = vec4(4.3278e9, 9.3046e9, 6.6121e9, 4.5282e9);
    const mat3 rec709_from_xyz = mat3(
        3.2404542, -0.9692660, 0.0556434, -1.5371385, 1.8760108, -0.2040259, -0.4985314, 0.0415560, 1.0572252);
    float phase = 2.0 * PI * path * 1e-9;
    vec4 lobes = peak * sqrt(2.0 * PI * variance) * cos(centre * phase + shift.xyzx) * exp(-variance * square(phase));
    return rec709_from_xyz * vec3(lobes.x + lobes.w, lobes.yz);
}

vec3 F_film(vec3 base_f0, float film_ior, float thickness, float nv) {
    float cos_inside = sqrt(max(1.0 - (1.0 - nv * nv) / square(film_ior), 0.0));
    vec3 root = sqrt(min(base_f0, 0.9999));
    vec3 base_ior = (1.0 + root) / (1.0 - root), contrast = (base_ior - film_ior) / (base_ior + film_ior);
    float top = F_schlick(f0_from_ior(film_ior), nv);
    vec3 bottom = F_schlick(Fresnel(contrast * contrast, vec3(1.0)), cos_inside);

    float path = 2.0 * film_ior * thickness * cos_inside;
    vec3 shift = PI + PI * vec3(lessThan(base_ior, vec3(film_ior)));
    vec3 round_trip = clamp(top * bottom, 1e-5, 0.9999);
    vec3 returning = square(1.0 - top) * bottom / (1.0 - round_trip);
    vec3 fringes = sqrt(round_trip) * film_response(path, shift) + round_trip * film_response(2.0 * path, 2.0 * shift);
    return saturate(top + returning + 2.0 * (returning - (1.0 - top)) * fringes);
}
#endif
