// The floor: a square under the model.
#include "lib/frame.glsl"

uniform vec4 u_ground;  // its centre, and half its side
out vec2 v_across;      // from -1 to 1

void main() {
    v_across = vec2(gl_VertexID >> 1, gl_VertexID & 1) * 2.0 - 1.0;
    gl_Position = u_view_projection * vec4(u_ground.xyz + vec3(v_across.x, 0.0, v_across.y) * u_ground.w, 1.0);
    gl_Position.z = 0.0;  // nothing tests its depth, and the clip planes fit the model alone
}
