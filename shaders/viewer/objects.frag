// The nearest surface's distance along the view axis, and its object. The outputs are as in passes/picking.frag.
#include "lib/material.glsl"
#include "lib/table.glsl"

#ifdef ONLY_SELECTED
uniform usampler2D u_selected;  // a flag for each object id; a merged draw holds other objects too
#endif

layout(location = 0) out float o_depth;
layout(location = 1) out uint o_object;

void main() {
    fetch_texels();
    o_depth = dot(u_depth_plane, vec4(v_position, 1.0));
    o_object = v_object + 1u;
#ifdef ONLY_SELECTED
    if (entry(u_selected, int(o_object)).x == 0u) discard;
#endif
    if (coverage() <= 0.0) discard;
}
