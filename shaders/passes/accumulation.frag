// One more frame for the sums, which blending adds.
#include "lib/hdr_picture.glsl"

void main() {
    o_lit = compress(layer_at(u_lit_layer, gl_FragCoord.xy));
    o_unlit = unlit_at(gl_FragCoord.xy);
    o_linear = layer_at(u_linear_layer, gl_FragCoord.xy);
#ifdef FOCUS_LAYER
    o_focus = layer_at(u_focus_layer, gl_FragCoord.xy).xy;
#endif
}
