// KHR_materials_volume: transmitted light is refracted and absorbed over the material's thickness.
#include "lib/surface.glsl"

// In the world. 0 is a thin wall.
float volume_thickness() {
#ifdef LAYER_VOLUME
    return scalar(THICKNESS) * v_scale;
#else
    return 0.0;
#endif
}

// Beer's law.
vec3 volume_transmittance() {
#ifdef LAYER_VOLUME
    float distance = factor(ATTENUATION_DISTANCE).x;
    return pow(max(factor(ATTENUATION_COLOR).rgb, 1e-12), vec3(distance > 0.0 ? volume_thickness() / distance : 0.0));
#else
    return vec3(1.0);
#endif
}
