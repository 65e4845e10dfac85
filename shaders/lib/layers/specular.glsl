// KHR_materials_specular: the strength and the colour of the dielectric's reflection.
#include "lib/surface.glsl"

#ifdef LAYER_SPECULAR
void specular_inputs(inout Surface s) {
    s.dielectric.f0 = min(s.dielectric.f0 * color(SPECULAR_COLOR), 1.0);
    s.dielectric = scale_fresnel(s.dielectric, vec3(scalar(SPECULAR)));
}
#endif
