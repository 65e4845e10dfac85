// KHR_materials_volume: transmitted light is refracted and absorbed over the material's thickness.
#include "lib/surface.glsl"

// In the world. 0 is a thin wall.
float volume_thickness() {
#ifdef LAYER_VOLUME
#ifdef SMOOTH
    vec3 n = unit(v_normal);
#else
    vec3 n = unit(cross(unit(position_dx), unit(position_dy)));
#endif
    return scalar(THICKNESS) * length(n * v_axes);  // how the node scales the distance between planes across n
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
