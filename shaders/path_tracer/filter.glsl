// The three parts of the light, as the filter's passes hand them on. Each has its variance in w; see demodulate.frag.
#include "lib/math.glsl"

uniform sampler2D u_direct, u_indirect, u_specular, u_shapes;
layout(location = 0) out vec4 o_light[3];

mat3x4 read_light(vec2 uv) {
    return mat3x4(textureLod(u_direct, uv, 0.0), textureLod(u_indirect, uv, 0.0), textureLod(u_specular, uv, 0.0));
}

void write_light(mat3x4 light) { o_light[0] = light[0], o_light[1] = light[1], o_light[2] = light[2]; }

vec3 variances_of(mat3x4 light) { return vec3(light[0].a, light[1].a, light[2].a); }
vec3 lobes_of(mat3x4 light) { return vec3(greaterThanEqual(variances_of(light), vec3(0.0))); }
