// A material's factors, for both stages. See lib/material.glsl.
#include "lib/frame.glsl"
#include "lib/parameters.glsl"

#ifdef PARAMETER_COUNT
const int MOST_TEXTURES = 10;

// Each coordinate is a dot product with (u, v, 1).
struct UvTransform {
    vec3 u;
    vec3 v;
};

layout(std140) uniform Material {
    vec4 u_parameters[PARAMETER_COUNT];
    UvTransform u_uv_transforms[MOST_TEXTURES];
    float u_tie_break;  // orders blended materials that lie in one plane; see transparency/layers.glsl
};

#define stored(name) u_parameters[row_of(name)]
#ifndef RELAYED
#define factor(name) stored(name)
#else
// Those that every material reads are handed on; see lib/frame.glsl.
flat VARYING vec4 r_base_color, r_emissive, r_metallic, r_roughness, r_numbers;
#ifdef VERTEX_SHADER
void relay_material() {
    r_base_color = stored(BASE_COLOR), r_emissive = stored(EMISSIVE);
    r_metallic = stored(METALLIC), r_roughness = stored(ROUGHNESS);
    r_numbers = vec4(stored(IOR).x, stored(NORMAL_SCALE).x, stored(OCCLUSION_STRENGTH).x, stored(EMISSIVE_STRENGTH).x);
}
#else
vec4 factor(int name) {
    return name == BASE_COLOR ? r_base_color : name == EMISSIVE ? r_emissive
         : name == METALLIC ? r_metallic : name == ROUGHNESS ? r_roughness
         : name == IOR ? r_numbers.xxxx : name == NORMAL_SCALE ? r_numbers.yyyy
         : name == OCCLUSION_STRENGTH ? r_numbers.zzzz : name == EMISSIVE_STRENGTH ? r_numbers.wwww : stored(name);
}
#endif
#endif
#endif
