// A triangle that covers the target, at the depth that stands for this round of paths; see adaptive.frag.
uniform int u_round;

void main() {
    gl_Position = vec4(vec2(gl_VertexID & 1, gl_VertexID >> 1) * 4.0 - 1.0, float(u_round) - 0.5, 1.0);
}
