// KHR_materials_clearcoat: a thin varnish of index 1.5 over everything else, emission too.

#ifdef LAYER_CLEARCOAT
Lobe coat = Lobe(LAYER_CLEARCOAT, vec3(0.0, 0.0, 1.0), 1.0, vec3(0.0), vec3(0.0, 0.0, 1.0), 1.0, Fresnel(vec3(1.0), vec3(1.0)), false);
float coat_share = 0.0;   // the factor times Fresnel, which the extension takes at nv
float coat_weight = 0.0;  // of D·V
float coat_odds = 0.0;
mat2x3 coat_spread = mat2x3(0.0);

void clearcoat_lobes(inout Surface s) {
    weigh_lobes(s);
    vec3 n = s.normal;
    float r = max(scalar(CLEARCOAT_ROUGHNESS), s.least_roughness);
#if defined(CLEARCOAT_NORMAL_TEXTURE) && defined(HAS_TANGENTS)
    vec4 texel = slot_texel(CLEARCOAT_NORMAL_TEXTURE);
    float scale = factor(CLEARCOAT_NORMAL_SCALE).x;
    if (has_texture(CLEARCOAT_NORMAL_TEXTURE)) n = mapped_normal(s.tangent_frame, texel, scale), r = with_bumps(r, texel, scale);
#endif
    coat_spread = normal_spread(n);
    coat = ggx_lobe(LAYER_CLEARCOAT, n, s.v, s.face_normal, r);
    float nv = clamped_cosine(coat.n, s.v), albedo = lobe_albedo(nv, coat.roughness);
    coat_weight = coat_share = scalar(CLEARCOAT) * F_schlick(0.04, nv);
#ifdef SHADING_GLTF
    coat_weight /= albedo;
#endif
    coat.fresnel.f0 = vec3(1.0), coat.albedo = vec3(coat_weight * albedo);
    cover(s, 1.0 - coat_share);
    s.emission *= 1.0 - coat_share, s.specular_albedo += coat.albedo;
    // One ray follows the coat, unless the base shows more and is smooth enough to need it.
    if (coat.albedo.x > (s.lobe.round_roughness > ROUGHEST_TRACED ? 0.0 : 0.5 * luminance(s.lobe.albedo))) s.lobe = coat;
    coat_odds = enter_draw(s.lots, lots_for(coat.albedo));
}
#undef weigh_lobes
#define weigh_lobes clearcoat_lobes

Scattering clearcoat_evaluate(Surface s, Incoming light) {
    Scattering sum = covered(evaluate_bsdf(s, light), 1.0 - coat_share);
    vec2 lobe = evaluate_reflection(coat.n, coat_spread, s.v, light, lobe_alpha(square(coat.roughness), light));
    sum.specular += coat_weight * lobe.x * highlight_share(light, coat.roughness);
    sum.pdf = mix(sum.pdf, lobe.y, coat_odds);
    return sum;
}
#undef evaluate_bsdf
#define evaluate_bsdf clearcoat_evaluate

#ifdef PATH_TRACED
BsdfSample clearcoat_sample(Surface s, vec3 u) {
    if (!wins_draw(u.x, coat_odds)) return sample_bsdf(s, u);
    vec3 l = sample_reflection(coat.n, s.v, max(square(coat.roughness), LEAST_ALPHA), u.xy);
    return BsdfSample(l, dot(l, coat.n) > 0.0, false, false);
}
#undef sample_bsdf
#define sample_bsdf clearcoat_sample
#endif

#ifdef IMAGE_BASED
Scattering clearcoat_reflect(Surface s, Source source) {
    Scattering sum = covered(reflect_light(s, source), 1.0 - coat_share);
    sum.specular += coat.albedo * incident_specular(source, coat, s.v);
    return sum;
}
#undef reflect_light
#define reflect_light clearcoat_reflect
#endif
#endif
