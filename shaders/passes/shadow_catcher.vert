#include "lib/frame.glsl"
#include "lib/shadow_catcher.glsl"

out vec2 v_across;

void main() {
    v_across = vec2(gl_VertexID >> 1, gl_VertexID & 1) * 2.0 - 1.0;
    gl_Position = u_view_projection * vec4(ground_position(v_across), 1.0);
    gl_Position.z = 0.0;  // nothing tests its depth, and the clip planes fit the model alone
}
