// Depth, normals, base colour and object ids of the nearest surface, with one sample at each pixel's centre.
#include "lib/shading.glsl"

layout(location = 0) out vec4 o_normal_depth;
layout(location = 1) out vec4 o_base_color_id;

void main() {
    fetch_texels();
    Surface s = resolve_surface();
    if (coverage() <= 0.0) discard;
    o_normal_depth = vec4(s.n, dot(u_depth_plane, vec4(s.position, 1.0)));
    o_base_color_id = vec4(s.base_color, float(v_id));
}
