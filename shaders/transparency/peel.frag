// Finds the next layer, from front to back: blending keeps the least word that is greater than the last layer's.
// Everitt 2001, "Interactive Order-Independent Transparency". The second channel finds the furthest layer too, as in
// Bavoil and Myers 2008, "Order Independent Transparency with Dual Depth Peeling".
#include "transparency/layers.glsl"

uniform sampler2D u_last_layer;
uniform bool u_is_first;
uniform vec2 u_coverage_range;
out vec4 o_words;

void main() {
    fetch_texels();
    float alpha = coverage(), word = pack_word(fragment_key(), alpha);
    float last = u_is_first ? 0.0 : texelFetch(u_last_layer, ivec2(gl_FragCoord.xy), 0).r;
    o_words = vec4(word, -word, 0.0, 0.0);
    if (alpha <= u_coverage_range.x || alpha > u_coverage_range.y || word <= last) discard;
}
