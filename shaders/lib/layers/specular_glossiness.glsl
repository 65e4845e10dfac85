// KHR_materials_pbrSpecularGlossiness: a dielectric whose F0 is given outright.

#ifdef LAYER_SPECULAR_GLOSSINESS
void specular_glossiness_inputs(inout Surface s, vec3 vertex_color) {
    read_inputs(s, vertex_color);
    vec3 f0 = color(GLOSS_SPECULAR);
    float roughness = lifted(ROUGHNESS, 1.0 - scalar(GLOSSINESS));
    roughness = mix(roughness, s.roughness, factor(ROUGHNESS).w);  // unless it is set outright
    if (has_layer(LAYER_SPECULAR_GLOSSINESS)) s.dielectric.f0 = f0, s.roughness = roughness;
}
#undef read_inputs
#define read_inputs specular_glossiness_inputs
#endif
