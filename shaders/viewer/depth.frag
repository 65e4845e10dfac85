// The distance along the view axis to the nearest surface; with WITH_OBJECT, to the nearest selected one.
#include "lib/material.glsl"
#include "lib/table.glsl"

#ifdef WITH_OBJECT
uniform usampler2D u_selected;  // by object; a merged draw holds others too
#endif

out float o_depth;

void main() {
#ifdef WITH_OBJECT
    if (entry(u_selected, int(v_object)).x == 0u) discard;
#endif
    fetch_texels();
    if (coverage() <= 0.0) discard;
    o_depth = dot(u_depth_plane, vec4(v_position, 1.0));
}
