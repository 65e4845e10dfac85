// How much of a light one surface lets straight through.
#include "lib/material.glsl"

uniform vec4 u_light;  // its position; w = 0: xyz points at it
uniform float u_clearance;

const float LEAST_TRANSMITTANCE = 0.05;  // a surface that passes less goes into the shadow map itself

bool is_in_bulb() {
#ifdef CLEARANCE
    return distance(v_position, u_light.xyz) < u_clearance;
#else
    return false;
#endif
}

// Without what it reflects. Call fetch_texels first.
vec3 passed_share() {
#ifdef LAYER_TRANSMISSION
    return mix(vec3(1.0), scalar(TRANSMISSION) * (1.0 - scalar(METALLIC)) * base_color(), coverage());
#else
    return vec3(1.0 - coverage());
#endif
}
