// Text, shapes and the rendered picture. All are sRGB-encoded already, with straight alpha.

uniform sampler2D u_image;

in vec2 v_uv;
in vec4 v_color;

out vec4 o_color;

void main() {
    vec4 color = v_color * texture(u_image, v_uv);
    o_color = vec4(color.rgb * color.a, color.a);
}
