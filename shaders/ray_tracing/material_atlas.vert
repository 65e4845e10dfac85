// A triangle that covers the viewport with one repeat of a material's textures.
#include "lib/varyings.glsl"

void main() {
    vec2 uv = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0;
    gl_Position = vec4(uv * 2.0 - 1.0, 0.0, 1.0);
    v_position = vec3(0.0);
    for (int set = 0; set < UV_COUNT; set++) v_uv[set] = uv;
#ifdef LAYER_VOLUME
    v_scale = 1.0;
#endif
}
