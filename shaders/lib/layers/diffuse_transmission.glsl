// KHR_materials_diffuse_transmission: part of the diffuse light leaves on the other side.

#ifdef LAYER_DIFFUSE_TRANSMISSION
vec3 far_side_albedo = vec3(0.0);
float far_side_odds = 0.0;

void diffuse_transmission_inputs(inout Surface s, vec3 vertex_color) {
    read_inputs(s, vertex_color);
    s.diffuse_transmission = scalar(DIFFUSE_TRANSMISSION);
}
#undef read_inputs
#define read_inputs diffuse_transmission_inputs

void diffuse_transmission_lobes(inout Surface s) {
    weigh_lobes(s);
    float share = s.diffuse_transmission * (1.0 - s.transmission) * base.entering;
    far_side_albedo = share * color(DIFFUSE_TRANSMISSION_COLOR) * volume_transmittance(s);
    s.diffuse_albedo += far_side_albedo;
    far_side_odds = enter_draw(s.lots, lots_for(far_side_albedo));
}
#undef weigh_lobes
#define weigh_lobes diffuse_transmission_lobes

Scattering diffuse_transmission_evaluate(Surface s, Incoming light) {
    Scattering sum = evaluate_bsdf(s, light);
    float cosine = saturate(-dot(s.n, light.l)) / PI;
    return Scattering(sum.diffuse + far_side_albedo * cosine, sum.specular, mix(sum.pdf, cosine, far_side_odds));
}
#undef evaluate_bsdf
#define evaluate_bsdf diffuse_transmission_evaluate

#ifdef PATH_TRACED
BsdfSample diffuse_transmission_sample(Surface s, vec3 u) {
    if (wins_draw(u.x, far_side_odds)) return BsdfSample(frame_around(-s.n) * sample_cosine(u.xy), true, true, false);
    return sample_bsdf(s, u);
}
#undef sample_bsdf
#define sample_bsdf diffuse_transmission_sample
#endif

#ifdef IMAGE_BASED
Scattering diffuse_transmission_reflect(Surface s, Source source) {
    Scattering sum = reflect_light(s, source);
    sum.diffuse += far_side_albedo * incident_diffuse(source, -s.n);
    return sum;
}
#undef reflect_light
#define reflect_light diffuse_transmission_reflect
#endif
#endif
