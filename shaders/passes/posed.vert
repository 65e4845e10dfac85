// Writes each vertex, as posed, to a buffer.
#include "lib/vertex.glsl"

invariant out vec4 o_position_u;  // the same bits as passes/mesh.vert gets
out vec4 o_normal_v;
out vec4 o_color;

void main() {
    Vertex v = load_vertex();
    o_position_u = vec4(v.position, v.uv[0].x);
    o_normal_v = vec4(v.normal, v.uv[0].y);
    o_color = v.color;
}
