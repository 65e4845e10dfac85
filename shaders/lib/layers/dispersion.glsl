// KHR_materials_dispersion: red, green and blue each have their own index of refraction.

#ifdef LAYER_DISPERSION
// The factor is 20 / Abbe number, and the Abbe number (n - 1) / (n_blue - n_red).
void dispersion_inputs(inout Surface s, vec3 vertex_color) {
    read_inputs(s, vertex_color);
    s.dispersion = (s.ior - 1.0) * factor(DISPERSION).x / 20.0;
}
#undef read_inputs
#define read_inputs dispersion_inputs
#endif

// `channel` runs from -0.5 for red to 0.5 for blue.
float dispersed_ior(float ior, float dispersion, float channel) { return max(ior + channel * dispersion, 1.0); }
