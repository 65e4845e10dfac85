// KHR_materials_sheen: fibres on top of the material, which gets only the light that they do not reflect.
#include "lib/lobe.glsl"
#include "lib/surface.glsl"

#ifdef LAYER_SHEEN
vec3 sheen_tint;
float sheen_r;
float sheen_albedo;  // of white fibres

// Returns the share of light that goes on to the layers below.
float sheen_surface(Surface s) {
    sheen_tint = color(SHEEN_COLOR);
    sheen_r = scalar(SHEEN_ROUGHNESS);
    sheen_albedo = read_lut(s.nv, sheen_r).z;
    return 1.0 - max3(sheen_tint) * sheen_albedo;
}

vec3 sheen_light(Surface s, vec3 h, float nl) {
    float alpha = sheen_alpha(sheen_r);
    return sheen_tint * D_charlie(dot(s.n, h), alpha) * V_charlie(nl, s.nv, alpha) * nl;
}

// The lobe is a wide ring near the horizon, which the cosine lobe stands for better than any specular level.
vec3 sheen_environment(Surface s) { return sheen_tint * sheen_albedo * incident_diffuse(s.n); }
#endif
