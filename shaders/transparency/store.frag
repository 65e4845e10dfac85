// Copies a layer, or four buckets, into a page. Blending keeps the least value, and so the page's other layers.

uniform sampler2D u_source;
uniform ivec2 u_shift;
uniform int u_channel;      // of a layer; -1 for buckets
uniform bool u_is_furthest;  // the layer is the furthest that the peel met, and not its nearest
out vec4 o_page;

const float EMPTY = 1.7014118e38;  // as in layers.py

void main() {
    vec4 texel = texelFetch(u_source, ivec2(gl_FragCoord.xy) + u_shift, 0);
    float word = !u_is_furthest ? texel.r : -texel.g > texel.r ? -texel.g : EMPTY;
    o_page = u_channel < 0 ? texel : mix(vec4(EMPTY), vec4(word), equal(ivec4(u_channel), ivec4(0, 1, 2, 3)));
}
