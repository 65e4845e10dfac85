// Winding numbers: a ray that leaves more solids than it enters began inside one, at the section plane.
#include "lib/fragment.glsl"
#include "lib/table.glsl"

uniform vec4 u_plane;
uniform sampler2D u_solids;  // for each object, its colour and 1 if it bounds a solid; else 0
layout(location = 0) out vec4 o_winding;  // with the colour of the solid
layout(location = 1) out float o_cut;

void main() {
    float distance = u_plane.w - dot(u_plane.xyz, v_position);
    vec4 solid = texelFetch(u_solids, table_texel(int(v_object)), 0);
    o_cut = float(distance < 2.0 * fwidth(distance) && solid.a == 0.0);
    o_winding = gl_FrontFacing ? -solid : solid;
}
