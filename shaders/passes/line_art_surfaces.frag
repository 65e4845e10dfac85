// The plane and depth of the nearest triangle, in which line_art.frag finds edges.
#include "lib/fragment.glsl"

out vec4 o_surface;

void main() {
    fetch_texels();
    vec3 normal = unit(cross(unit(dFdx(v_position)), unit(dFdy(v_position))));
#if defined(ALPHA_MASK) || defined(ALPHA_BLEND)
    if (coverage() < 0.1) discard;
#endif
    o_surface = vec4(normal, dot(u_depth_plane, vec4(v_position, 1.0)));
}
