// One triangle that covers the viewport, at a depth that only the texels which need rays are behind.

void main() {
    gl_Position = vec4(vec2(gl_VertexID & 1, gl_VertexID >> 1) * 4.0 - 1.0, 0.5, 1.0);
}
