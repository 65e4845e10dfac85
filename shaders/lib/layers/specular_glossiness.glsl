// KHR_materials_pbrSpecularGlossiness: a dielectric whose F0 is given outright.
#include "lib/surface.glsl"

#ifdef LAYER_SPECULAR_GLOSSINESS
void specular_glossiness_inputs(inout Surface s) {
    s.dielectric.f0 = color(GLOSS_SPECULAR);
    float roughness = lifted(ROUGHNESS, 1.0 - scalar(GLOSSINESS));
    s.roughness = mix(roughness, s.roughness, factor(ROUGHNESS).w);  // unless roughness is set outright
}
#endif
