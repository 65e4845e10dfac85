// The metallic-roughness model itself: a diffuse lobe under GGX microfacets. See lib/layers.glsl.
#include "lib/surface.glsl"

#ifdef HIGH_QUALITY
#define EXACT_FRESNEL
#endif

struct Base {
    Lobe lobe;
    float nv;
    mat3 frame;           // of the microfacets: along the grain, across it, and their normal
    vec2 alpha;
    float grain_gain;     // gives a stretched lobe about the albedo of the round one
    Fresnel specular;
    vec2 exact_fresnel;   // an index of refraction, and the share of the reflection that follows it and not Schlick
    float eta;            // of solid glass on a path: the index beyond the surface over that before it. Else 0.
    Fresnel leaving;      // what keeps a light from the diffuse lobe
    float entering;       // the share of uniform light that gets past the microfacets, whatever its colour
    vec3 diffuse_color;
    vec3 diffuse_albedo;
    float microfacet_odds;
} base;

// `vertex_color` is white where there is none. A base colour that is set outright replaces it too.
void base_inputs(inout Surface s, vec3 vertex_color) {
    s.transmission = s.diffuse_transmission = s.thickness = s.dispersion = 0.0, s.absorption = vec3(0.0);
#ifdef ROUGHNESS  // a pass that needs only shape and coverage has no such inputs
    s.base_color = color(BASE_COLOR) * max(vertex_color, factor(BASE_COLOR).w);
    s.metallic = lifted(METALLIC, scalar(METALLIC));
    s.roughness = lifted(ROUGHNESS, scalar(ROUGHNESS));
    s.emission = s.unlit ? s.base_color : min(color(EMISSIVE) * factor(EMISSIVE_STRENGTH).x, 1e30);
    s.ior = factor(IOR).x > 0.0 ? max(factor(IOR).x, 1.0) : 1e4;  // 0 stands for infinity
    s.dielectric = Fresnel(vec3(f0_from_ior(factor(IOR).x)), vec3(1.0));
    s.metal = Fresnel(s.base_color, vec3(1.0));
#endif
}
#define read_inputs base_inputs

#ifdef EXACT_FRESNEL
// Fresnel's own equations, in the place of schlick_weight: how far from F0 to 1 a dielectric's reflectance is.
// It is above 1 in total internal reflection.
float dielectric_weight(float cosine, float eta) {
    float g2 = eta * eta - 1.0 + cosine * cosine, g = sqrt(max(g2, 1e-12)), f0 = f0_from_ior(eta);
    float across = square((g - cosine) / (g + cosine));
    float along = across * square((cosine * (g + cosine) - 1.0) / (cosine * (g - cosine) + 1.0));
    return g2 < 0.0 ? 2.0 : saturate((0.5 * (across + along) - f0) / (1.0 - f0));
}

// The table is for Schlick's formula. This moves it to dielectric_weight, by way of the angle that has the same mean
// weight. The factor for roughness is our fit to quadrature at an index of 1.5, and is within 3%.
vec2 exact_fresnel_lut(vec2 lut, float r, float ior) {
    float albedo = lut.x + lut.y, mean = saturate(lut.y / max(albedo, 1e-6));
    mean = mix(dielectric_weight(1.0 - pow(max(mean, 1e-12), 0.2), ior), mean, 0.6 * r);
    return vec2(1.0 - mean, mean) * albedo;
}
#endif

void base_lobes(inout Surface s) {
    float r = max(s.roughness, s.transmission * s.thickness > 0.0 ? 0.0 : s.least_roughness);  // glass stays clear
    base.lobe = ggx_lobe(0, s.n, s.v, s.face_normal, r);
    base.nv = clamped_cosine(base.lobe.n, s.v), base.frame = frame_around(base.lobe.n);
    base.alpha = vec2(max(r * r, LEAST_ALPHA)), base.grain_gain = 1.0, base.eta = 0.0, base.exact_fresnel = vec2(1.5, 0.0);
    vec2 lut = read_lut(base.nv, r).xy;
    Fresnel whole_metal = scale_fresnel(s.metal, multiple_scattering(s.metal, lut));
    vec3 entering;
#ifdef SHADING_GLTF
#ifdef EXACT_FRESNEL
    base.exact_fresnel = vec2(clamp(s.ior, 1.3, 2.0), 1.0 - s.metallic);
    lut = mix(lut, exact_fresnel_lut(lut, r, base.exact_fresnel.x), base.exact_fresnel.y);
#endif
    // The metal's and the dielectric's results are mixed, each with its own multiple scattering.
    Fresnel dielectric = scale_fresnel(s.dielectric, multiple_scattering(s.dielectric, lut));
    base.specular = mix_fresnel(dielectric, whole_metal, s.metallic);
    base.leaving = strongest_channel(s.dielectric);
    entering = 1.0 - vec3(max3(split_sum(dielectric, lut)));
#else
#ifdef RAY_MATERIAL_ENTRIES  // a rasterised default material is shaded as with SHADING_GLTF
    if (material_is(s.material, IS_DEFAULT)) base.specular = mix_fresnel(s.dielectric, whole_metal, s.metallic);
    else
#endif
    base.specular = mix_fresnel(s.dielectric, s.metal, s.metallic);
    base.leaving = mix_fresnel(strongest_channel(s.dielectric), s.metal, s.metallic);
    entering = 1.0 - F_screen_space(base.leaving, base.nv, r);
#endif
    float lit = float(!s.unlit);
    base.specular = scale_fresnel(base.specular, vec3(lit));
    base.entering = (1.0 - s.metallic) * -max3(-entering) * lit;
    base.diffuse_color = s.base_color * ((1.0 - s.metallic) * (1.0 - s.transmission) * (1.0 - s.diffuse_transmission) * lit);
    s.diffuse_albedo = base.diffuse_albedo = base.diffuse_color * entering;
    base.lobe.fresnel = base.specular;
    s.specular_albedo = base.lobe.albedo = split_sum(base.specular, lut);
    s.transmitted_albedo = vec3(0.0), s.lobe = base.lobe;
    s.lots = lots_for(s.diffuse_albedo), base.microfacet_odds = enter_draw(s.lots, lots_for(s.specular_albedo));
}
#define weigh_lobes base_lobes

// Only a path can be inside glass.
bool is_solid_glass() {
#if defined(PATH_TRACED) && defined(LAYER_TRANSMISSION)
    return base.eta > 0.0;
#else
    return false;
#endif
}

float fresnel_weight(float vh) {
#ifdef EXACT_FRESNEL
    float exact = dielectric_weight(vh, is_solid_glass() ? base.eta : base.exact_fresnel.x);
    return is_solid_glass() ? exact : mix(schlick_weight(vh), exact, base.exact_fresnel.y);
#else
    return schlick_weight(vh);
#endif
}

vec3 reflectance(float weight) { return weight > 1.0 ? vec3(1.0) : mix(base.specular.f0, base.specular.f90, weight); }

float microfacet_bound(vec3 v, vec2 alpha) { return is_solid_glass() ? 1.0 : reflection_bound(v, alpha); }

// D·V·nl for the half vector h, and the pdf of the reflection about it.
vec2 microfacets(mat2x3 spread, vec3 view, vec3 h, Incoming light) {
    float nl = light_cosine(base.lobe.n, light), r = sqrt(sqrt(base.alpha.x * base.alpha.y));
#ifdef LAYER_ANISOTROPY
    // A disc of radius θ spreads half vectors over θ/2, with a median of θ/(2√2); GGX's median is alpha.
    float blur = 0.25 * (dot(spread[0], spread[0]) + dot(spread[1], spread[1])) + square(light.radius) / 8.0;
    vec2 alpha = min(sqrt(base.alpha * base.alpha + blur), 1.0);
    alpha = vec2(lobe_alpha(alpha.x, light), lobe_alpha(alpha.y, light));
    vec3 v = view * base.frame;
    float D = D_anisotropic(h * base.frame, alpha), V = V_anisotropic(light.l * base.frame, v, alpha);
#else
    vec3 v = vec3(sqrt(1.0 - base.nv * base.nv), 0.0, base.nv);
    vec2 alpha = vec2(lobe_alpha(base.alpha.x, light));
    float D = D_filtered(base.lobe.n, spread, view, h, light, alpha.x);
    float V = V_smith(nl, base.nv, base.alpha.x);
    r = base.lobe.roughness;
#endif
#ifndef SHADING_GLTF
    V = light.is_punctual ? V_light(nl, base.nv, r) : V_environment(nl, base.nv, r);
#endif
    float pdf = D * reflection_pdf(v, alpha, microfacet_bound(v, alpha));
    // In a solid, light that other microfacets would shadow goes on, which stands in for its further bounces.
    return vec2(is_solid_glass() ? pdf : D * V * nl * (light.is_punctual ? 1.0 : base.grain_gain), pdf);
}

// Article, "Illumination model": ((1 - F)·(1 - m)·c/π + D·G·F / (4·nl·nv))·nl.
Scattering base_evaluate(Surface s, Incoming light) {
    vec3 h = unit(s.v + light.l);
    float vh = saturate(dot(s.v, h)), cosine = light_cosine(s.n, light) / PI;
    vec2 lobe = light_cosine(base.lobe.n, light) > 0.0 ? microfacets(s.spread, s.v, h, light) : vec2(0.0);
    vec3 specular = lobe.x * reflectance(fresnel_weight(vh)) * highlight_share(light, base.lobe.roughness);
    vec3 diffuse = base.diffuse_albedo * cosine;
#ifndef PATH_TRACED
    // A sun is part of the environment, and enters the diffuse lobe as the rest of it does.
    if (light.radius == 0.0) diffuse = (1.0 - F_schlick(base.leaving, vh)) * base.diffuse_color * cosine;
#endif
    return Scattering(diffuse, specular, mix(cosine, lobe.y, base.microfacet_odds));
}
#define evaluate_bsdf base_evaluate

#ifdef PATH_TRACED
// u.z is left for the choice between reflection and refraction.
BsdfSample base_sample(Surface s, vec3 u) {
    if (!wins_draw(u.x, base.microfacet_odds)) return BsdfSample(frame_around(s.n) * sample_cosine(u.xy), true, false, false);
    vec3 v = s.v * base.frame, l = reflect(-v, sample_visible_normal(v, base.alpha, microfacet_bound(v, base.alpha), u.xy));
    return BsdfSample(base.frame * l, l.z > 0.0, false, true);
}
#define sample_bsdf base_sample
#endif

#ifdef IMAGE_BASED
// Article, "Image based lighting": (1 - m)·(1 - Fss)·c/π·E(n), and specular_map(reflection, r)·(F0·scale + bias).
Scattering base_reflect(Surface s, Source source) {
    return Scattering(base.diffuse_albedo * incident_diffuse(source, s.n), base.lobe.albedo * incident_specular(source, base.lobe, s.v), 0.0);
}
#define reflect_light base_reflect
#endif

#ifdef PATH_TRACED
// A white diffuse surface with no other lobe, ready for evaluate_bsdf.
Surface lambertian(vec3 position, vec3 n) {
    Surface s;
    s.position = position, s.v = s.n = s.normal = s.face_normal = n, s.spread = mat2x3(0.0);
    Fresnel none = Fresnel(vec3(0.0), vec3(0.0));
    base = Base(Lobe(0, n, 1.0, vec3(0.0), n, 1.0, none, false), 1.0, frame_around(n), vec2(1.0), 1.0, none, vec2(1.5, 0.0), 0.0, none, 1.0,
                vec3(1.0), vec3(1.0), 0.0);
    return s;
}
#endif
