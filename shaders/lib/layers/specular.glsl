// KHR_materials_specular: the strength and the colour of the dielectric's reflection.

#ifdef LAYER_SPECULAR
void specular_inputs(inout Surface s, vec3 vertex_color) {
    read_inputs(s, vertex_color);
    s.dielectric.f0 = min(s.dielectric.f0 * color(SPECULAR_COLOR), 1.0);
    s.dielectric = scale_fresnel(s.dielectric, vec3(scalar(SPECULAR)));
}
#undef read_inputs
#define read_inputs specular_inputs
#endif
