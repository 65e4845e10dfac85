// KHR_materials_volume: transmitted light is refracted and absorbed over the material's thickness.

#ifdef LAYER_VOLUME
void volume_inputs(inout Surface s, vec3 vertex_color) {
    read_inputs(s, vertex_color);
    float distance = factor(ATTENUATION_DISTANCE).x;
    s.thickness = scalar(THICKNESS) * s.scale;
    s.absorption = -log(max(factor(ATTENUATION_COLOR).rgb, 1e-12)) * (distance > 0.0 ? min(1.0 / distance, 1e30) : 0.0);
}
#undef read_inputs
#define read_inputs volume_inputs
#endif

// Beer's law. A ray measures its own way through.
vec3 volume_transmittance(Surface s) {
#if defined(LAYER_VOLUME) && !defined(RAY_MATERIAL_ENTRIES)
    return exp(-s.absorption * s.thickness);
#else
    return vec3(1.0);
#endif
}
