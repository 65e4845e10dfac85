// Posed triangles, each of which ends in a vertex of its own that numbers it.
#include "lib/frame.glsl"

uniform int u_first_id;
in vec3 a_position;
flat out uint v_triangle_id;
invariant gl_Position;

void main() {
    gl_Position = u_view_projection * vec4(a_position, 1.0);
    v_triangle_id = uint(gl_VertexID + u_first_id);
}
