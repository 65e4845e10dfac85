// Copies a finished picture, whose top row is first, into a caller's viewport, premultiplied.

uniform sampler2D u_picture;
uniform vec4 u_viewport;
out vec4 o_color;

void main() {
    vec2 uv = (gl_FragCoord.xy - u_viewport.xy) / u_viewport.zw;
    vec4 c = texture(u_picture, vec2(uv.x, 1.0 - uv.y));
    o_color = vec4(c.rgb * c.a, c.a);
}
