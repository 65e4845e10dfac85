// Copies a layer, or four buckets, into a page.

uniform sampler2D u_source;
uniform ivec2 u_shift;
uniform bool u_is_layer;
out vec4 o_page;

void main() {
    vec4 texel = texelFetch(u_source, ivec2(gl_FragCoord.xy) + u_shift, 0);
    o_page = u_is_layer ? texel.rrrr : texel;
}
