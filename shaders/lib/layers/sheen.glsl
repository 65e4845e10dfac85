// KHR_materials_sheen: fibres on top of the material, which gets only the light that they do not reflect.

#ifdef LAYER_SHEEN
vec3 sheen_tint = vec3(0.0), sheen_albedo = vec3(0.0);
float sheen_roughness = 1.0, sheen_odds = 0.0;

void sheen_lobes(inout Surface s) {
    weigh_lobes(s);
    sheen_tint = color(SHEEN_COLOR), sheen_roughness = scalar(SHEEN_ROUGHNESS);
    sheen_albedo = sheen_tint * read_lut(clamped_cosine(s.n, s.v), sheen_roughness).z;
    cover(s, 1.0 - max3(sheen_albedo));
    s.diffuse_albedo += sheen_albedo;
    sheen_odds = enter_draw(s.lots, lots_for(sheen_albedo));
}
#undef weigh_lobes
#define weigh_lobes sheen_lobes

// The lobe is a wide ring near the horizon, which the cosine lobe stands for in sampling and in image-based light.
Scattering sheen_evaluate(Surface s, Incoming light) {
    Scattering sum = covered(evaluate_bsdf(s, light), 1.0 - max3(sheen_albedo));
    float alpha = sheen_alpha(sheen_roughness), nl = saturate(dot(s.n, light.l));
    sum.diffuse += sheen_tint * D_charlie(dot(s.n, unit(s.v + light.l)), alpha) * V_charlie(nl, clamped_cosine(s.n, s.v), alpha) * nl;
    sum.pdf = mix(sum.pdf, nl / PI, sheen_odds);
    return sum;
}
#undef evaluate_bsdf
#define evaluate_bsdf sheen_evaluate

#ifdef PATH_TRACED
BsdfSample sheen_sample(Surface s, vec3 u) {
    if (wins_draw(u.x, sheen_odds)) return BsdfSample(frame_around(s.n) * sample_cosine(u.xy), true, false, false);
    return sample_bsdf(s, u);
}
#undef sample_bsdf
#define sample_bsdf sheen_sample
#endif

#ifdef IMAGE_BASED
Scattering sheen_reflect(Surface s, Source source) {
    Scattering sum = covered(reflect_light(s, source), 1.0 - max3(sheen_albedo));
    sum.specular += sheen_albedo * incident_diffuse(source, s.n);
    return sum;
}
#undef reflect_light
#define reflect_light sheen_reflect
#endif
#endif
