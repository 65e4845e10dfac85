// KHR_materials_transmission: light from behind takes the place of the diffuse lobe.
//
// A thin wall transmits the mirror image of a reflection. Only a path refracts at each surface of a solid: Walter et
// al. 2007, "Microfacet Models for Refraction through Rough Surfaces". Elsewhere a solid is lit as a thin wall is.

#ifdef LAYER_TRANSMISSION
vec3 glass_albedo = vec3(0.0);  // of a thin wall, over that of the mirrored lobe; of a solid, its tint
vec2 glass_fresnel = vec2(0.0);  // the dielectric's F0 and F90
float glass_roughness = 1.0;
float thin_odds = 0.0;
float solid_odds = 0.0;          // of the base's microfacets, in the whole draw so far

void transmission_inputs(inout Surface s, vec3 vertex_color) {
    read_inputs(s, vertex_color);
    s.transmission = scalar(TRANSMISSION);
}
#undef read_inputs
#define read_inputs transmission_inputs

void transmission_lobes(inout Surface s) {
    weigh_lobes(s);
    // Microfacets bend no light at an index of 1; at 1.5 they blur it about as they blur a reflection.
    glass_roughness = s.roughness * sqrt(saturate(2.0 * (s.ior - 1.0)));
    glass_fresnel = vec2(max3(s.dielectric.f0), max3(s.dielectric.f90));
    glass_albedo = s.transmitted_albedo = s.transmission * s.base_color * base.entering;
#ifdef PATH_TRACED
    vec3 tint = s.transmission * (s.thickness > 0.0 ? sqrt(s.base_color) : s.base_color);  // a solid's two surfaces share it
    s.transmitted_albedo = tint * base.entering;
    base.eta = !refracts(s) ? 0.0 : s.is_front ? s.ior : 1.0 / s.ior;
    glass_albedo = is_solid_glass() ? tint * (1.0 - s.metallic) : s.transmitted_albedo / lobe_albedo(base.nv, glass_roughness);
    float base_lots = lots_for(base.diffuse_albedo), others = s.lots - base_lots - lots_for(s.specular_albedo);
    float microfacet_lots = lots_for(s.specular_albedo + (is_solid_glass() ? s.transmitted_albedo : vec3(0.0)));
    base.microfacet_odds = microfacet_lots / max(base_lots + microfacet_lots, 1e-12);
    solid_odds = base.microfacet_odds * (s.lots > 1e-12 ? 1.0 - others / s.lots : 1.0);
    s.lots = base_lots + others + microfacet_lots;
    thin_odds = enter_draw(s.lots, is_solid_glass() ? 0.0 : lots_for(s.transmitted_albedo));
#endif
}
#undef weigh_lobes
#define weigh_lobes transmission_lobes

#ifdef PATH_TRACED
vec3 solid_transmittance(float weight) {
    return weight > 1.0 ? vec3(0.0) : glass_albedo * (1.0 - mix(glass_fresnel.x, glass_fresnel.y, weight));
}

// That a microfacet of a solid refracts.
float refraction_odds(float weight) {
    float through = luminance(solid_transmittance(weight));
    return through / max(through + 2.0 * luminance(reflectance(weight)), 1e-12);
}
#endif

Scattering transmission_evaluate(Surface s, Incoming light) {
    Scattering sum = evaluate_bsdf(s, light);
    vec3 n = base.lobe.n;
#ifdef PATH_TRACED
    if (is_solid_glass()) {
        bool is_through = dot(n, light.l) < 0.0;
        vec3 h = unit(s.v + (is_through ? base.eta : 1.0) * light.l);
        h *= dot(h, n) < 0.0 ? -1.0 : 1.0;
        float vh = saturate(dot(s.v, h)), lh = dot(light.l, h), weight = fresnel_weight(vh), pdf = microfacets(s.spread, s.v, h, light).y;
        if (is_through) pdf *= lh < 0.0 ? -4.0 * vh * lh * square(base.eta) / max(square(vh + base.eta * lh), 1e-12) : 0.0;
        sum.specular += is_through ? solid_transmittance(weight) * pdf : vec3(0.0);
        sum.pdf = max(sum.pdf + solid_odds * refraction_odds(weight) * (is_through ? pdf : -pdf), 0.0);
        return sum;
    }
#endif
#if defined(PATH_TRACED) || !defined(RAY_MATERIAL_ENTRIES)  // the rays of `high` go on through glass
    light.l = reflect(light.l, n);
    vec2 lobe = evaluate_reflection(n, s.spread, s.v, light, lobe_alpha(square(glass_roughness), light));
    sum.specular += glass_albedo * volume_transmittance(s) * (lobe.x * highlight_share(light, glass_roughness));
    sum.pdf = mix(sum.pdf, lobe.y, thin_odds);
#endif
    return sum;
}
#undef evaluate_bsdf
#define evaluate_bsdf transmission_evaluate

#ifdef PATH_TRACED
BsdfSample transmission_sample(Surface s, vec3 u) {
    if (wins_draw(u.x, thin_odds)) {
        vec3 l = reflect(sample_reflection(base.lobe.n, s.v, max(square(glass_roughness), LEAST_ALPHA), u.xy), base.lobe.n);
        return BsdfSample(l, dot(l, base.lobe.n) < 0.0, true, true);
    }
    BsdfSample drawn = sample_bsdf(s, u);
    vec3 h = unit(s.v + drawn.l);
    if (is_solid_glass() && drawn.is_microfacet && u.z < refraction_odds(fresnel_weight(saturate(dot(s.v, h))))) {
        vec3 l = refract(-s.v, h, 1.0 / base.eta);
        return BsdfSample(l, dot(l, base.lobe.n) < 0.0, true, true);
    }
    return drawn;
}
#undef sample_bsdf
#define sample_bsdf transmission_sample
#endif

#if defined(IMAGE_BASED) && !defined(RAY_MATERIAL_ENTRIES)
uniform sampler2D u_backdrop;      // all that is further away, premultiplied, with mip levels
uniform vec2 u_target_size;        // the part of it that is not padding
uniform float u_backdrop_height;   // of the whole picture, in pixels

vec3 seen_through(Surface s, float channel) {
    vec3 ray = s.thickness > 0.0 ? refract(-s.v, s.n, 1.0 / dispersed_ior(s.ior, s.dispersion, channel)) : -s.v;
    vec4 exit = u_view_projection * vec4(s.position + ray * s.thickness, 1.0);
    // How far away the things behind are is not known, so the blur is a share of the picture that grows with alpha.
    float lod = log2(1.0 + 0.25 * u_backdrop_height * square(glass_roughness));
    vec2 pixel = saturate(exit.xy / max(exit.w, 1e-20) * 0.5 + 0.5) * u_target_size;
    vec4 behind = textureLod(u_backdrop, pixel / vec2(textureSize(u_backdrop, 0)), lod);
    vec3 beyond = u_behind.rgb + u_behind.w * prefiltered(ray, glass_roughness);
    return behind.rgb / u_exposure + (1.0 - behind.a) * beyond;
}

vec3 behind_glass(Surface s) {
#ifdef LAYER_DISPERSION
    vec3 behind = vec3(seen_through(s, -0.5).r, seen_through(s, 0.0).g, seen_through(s, 0.5).b) * volume_transmittance(s);
#else
    vec3 behind = seen_through(s, 0.0) * volume_transmittance(s);
#endif
#if defined(SCREEN_LIGHT) && defined(LAYER_VOLUME) && !defined(ALPHA_BLEND)
    // The nearest thick glass has rays of its own, which bend at each surface and measure their way through.
    if (s.thickness > 0.0) behind = mix(behind, traced.gathered / u_exposure, traced.traced);
#endif
    return behind;
}

Scattering transmission_reflect(Surface s, Source source) {
    Scattering sum = reflect_light(s, source);
    if (!source.is_area) sum.specular += glass_albedo * behind_glass(s);
    return sum;
}
#undef reflect_light
#define reflect_light transmission_reflect
#endif
#endif
