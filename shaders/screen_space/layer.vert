// One triangle that covers the viewport, at a depth that picks the texels of one kind.
#include "screen_space/layer.glsl"

uniform mat3 u_ray_starts, u_ray_steps;
uniform ivec2 u_texel_origin;
uniform vec2 u_texel_size;
uniform ivec4 u_texel_bounds;
uniform float u_depth, u_cell;

void main() {
    gl_Position = vec4(vec2(gl_VertexID & 1, gl_VertexID >> 1) * 4.0 - 1.0, 2.0 * u_depth - 1.0, 1.0);
    v_ray_starts = u_ray_starts, v_ray_steps = u_ray_steps, v_cell = u_cell;
    v_texel_origin = u_texel_origin, v_texel_size = u_texel_size, v_texel_bounds = u_texel_bounds;
#ifdef RELAYED
    relay_frame();
#endif
}
