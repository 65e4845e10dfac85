// KHR_materials_dispersion: red, green and blue each have their own index of refraction.
#include "lib/surface.glsl"

#ifdef LAYER_DISPERSION
// The factor is 20 / Abbe number, and the Abbe number (n - 1) / (n_blue - n_red).
vec3 dispersed_ior(float ior) {
    return max(ior + vec3(-0.5, 0.0, 0.5) * (ior - 1.0) * factor(DISPERSION).x / 20.0, 1.0);
}
#endif
