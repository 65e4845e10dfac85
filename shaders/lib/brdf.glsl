// The terms of the Cook-Torrance BRDF, shared by the bakes and the shading.
//
// n, v, l, h      unit normal, view, light and half vectors
// nv, nl, nh, vh  their clamped cosines
// r, alpha        roughness, and its square
// V               visibility: G / (4·nl·nv)
#include "lib/math.glsl"

// Trowbridge-Reitz (GGX). sin2 is 1 - nh², which a caller can get without cancellation as |n × h|².
float D_ggx(float nh, float sin2, float alpha) {
    return square(alpha / max(square(nh * alpha) + sin2, 1e-12)) / PI;
}

// Its mean over a disc of half vectors, whose radius has the square `radius2`. In the plane of sines, GGX is what a
// point at the height alpha sends a plane, so the integral is the form factor of a parallel disc.
float D_ggx_disc(float sin2, float alpha, float radius2) {
    float a2 = alpha * alpha, a = a2 + (1.0 - a2) * sin2 - radius2, q = sqrt(a * a + 4.0 * a2 * radius2);
    return (a > 0.0 ? 2.0 * a2 / (q + a) : (q - a) / (2.0 * radius2)) / (PI * q);
}

// Smith-Schlick. Karis 2013, "Real Shading in Unreal Engine 4".
float V_schlick(float nl, float nv, float k) {
    return 0.25 / ((nl * (1.0 - k) + k) * (nv * (1.0 - k) + k));
}

// Height-correlated Smith. Heitz 2014, "Understanding the Masking-Shadowing Function".
float V_smith(float nl, float nv, float alpha) {
    float a2 = alpha * alpha;
    return 0.5 / max(nl * sqrt(a2 + (1.0 - a2) * nv * nv) + nv * sqrt(a2 + (1.0 - a2) * nl * nl), 1e-12);
}

// D and V with one alpha along each tangent, for vectors in the tangents' frame.
// Burley 2012, "Physically-Based Shading at Disney"; Heitz 2014.
float D_anisotropic(vec3 h, vec2 alpha) {
    vec3 stretched = h / vec3(alpha, 1.0);
    return 1.0 / (PI * alpha.x * alpha.y * square(max(dot(stretched, stretched), 1e-6)));
}

float V_anisotropic(vec3 l, vec3 v, vec2 alpha) {
    return 0.5 / max(abs(l.z) * length(v * vec3(alpha, 1.0)) + abs(v.z) * length(l * vec3(alpha, 1.0)), 1e-12);
}

// The shading model's V, under a punctual light and under an environment.
#ifdef SHADING_GLTF
float V_light(float nl, float nv, float r) { return V_smith(nl, nv, r * r); }
float V_environment(float nl, float nv, float r) { return V_smith(nl, nv, r * r); }
#else
float V_light(float nl, float nv, float r) { return V_schlick(nl, nv, square(r + 1.0) / 8.0); }
float V_environment(float nl, float nv, float r) { return V_schlick(nl, nv, r * r / 2.0); }
#endif

// Reflectance when seen straight on, and at a grazing angle.
struct Fresnel {
    vec3 f0;
    vec3 f90;
};

// Schlick 1994, "An Inexpensive BRDF Model for Physically-based Rendering".
float schlick_weight(float cosine) { return pow5(1.0 - cosine); }
float F_schlick(float f0, float cosine) { return mix(f0, 1.0, schlick_weight(cosine)); }
vec3 F_schlick(Fresnel f, float cosine) { return mix(f.f0, f.f90, schlick_weight(cosine)); }

// The article's Fss: Fresnel without the light's direction, for diffuse light from the environment.
vec3 F_screen_space(Fresnel f, float nv, float r) {
    return mix(f.f0, max((1.0 - r) * f.f90, f.f0), schlick_weight(nv));
}

float f0_from_ior(float ior) { return square((1.0 - ior) / (1.0 + ior)); }

// The factor that puts back light which bounces between microfacets, from the LUT's scale and bias.
// Its size is from Fdez-Agüera 2019, "A Multiple-Scattering Microfacet Model for Real-Time Image-Based Lighting";
// it scales the lobe itself, as in Turquin 2019, "Practical Multiple Scattering Compensation".
vec3 multiple_scattering(Fresnel f, vec2 lut) {
    vec3 average = mix(f.f0, f.f90, 1.0 / 21.0);
    return 1.0 / (1.0 - average * (1.0 - lut.x - lut.y));
}

// Estevez and Kulla 2017, "Production Friendly Microfacet Sheen BRDF".
float sheen_alpha(float r) { return max(r * r, 0.005); }  // the fit of its shadowing ends here

float D_charlie(float nh, float alpha) {
    return (2.0 + 1.0 / alpha) * pow(max(1.0 - nh * nh, 1e-8), 0.5 / alpha) / (2.0 * PI);
}

float charlie_fit(float x, float alpha) {
    float t = square(1.0 - alpha);
    vec3 abc = mix(vec3(21.5473, 3.82987, 0.19823), vec3(25.3245, 3.32435, 0.16801), t);
    vec2 de = mix(vec2(-1.97760, -4.32054), vec2(-1.27393, -4.85967), t);
    return abc.x / (1.0 + abc.y * pow(max(x, 1e-8), abc.z)) + de.x * x + de.y;
}

float charlie_lambda(float cosine, float alpha) {
    float fit = charlie_fit(min(cosine, 1.0 - cosine), alpha);
    return exp(cosine < 0.5 ? fit : 2.0 * charlie_fit(0.5, alpha) - fit);
}

float V_charlie(float nl, float nv, float alpha) {
    return 1.0 / ((1.0 + charlie_lambda(nv, alpha) + charlie_lambda(nl, alpha)) * max(4.0 * nv * nl, 1e-8));
}
