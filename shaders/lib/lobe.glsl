// One GGX lobe under one light.
#include "lib/brdf.glsl"
#include "lib/environment.glsl"
#include "lib/lights.glsl"

// GGX has no value at alpha = 0, and a narrower peak than this would fall between pixels.
const float LEAST_ALPHA = 0.001;

float lobe_alpha(float alpha, float blur) { return clamp(sqrt(alpha * alpha + blur), LEAST_ALPHA, 1.0); }

// The share of a light that a lobe of this roughness reflects as a highlight; a mirror shows the sun itself.
float highlight_share(LightSample light, float r) { return light.is_sun ? 1.0 - sun_mirror_share(r) : 1.0; }

float D_towards(vec3 n, vec3 h, float alpha) {
    vec3 across = cross(n, h);
    return D_ggx(dot(n, h), dot(across, across), alpha);
}
