// From the sums to the mean of the frames.
#include "lib/hdr_picture.glsl"

uniform float u_passes;

void main() {
    o_lit = expand(layer_at(u_lit_layer, gl_FragCoord.xy) / u_passes);
    o_unlit = unlit_at(gl_FragCoord.xy) / u_passes;
    o_linear = layer_at(u_linear_layer, gl_FragCoord.xy) / u_passes;
#ifdef FOCUS_LAYER
    // A highlight that is out of focus comes in a few frames, and must keep all its light.
    o_focus = layer_at(u_focus_layer, gl_FragCoord.xy).xy / u_passes;
    float sharp = saturate(8.0 * o_focus.x) * saturate(1.0 - o_focus.y / max(luminance(o_linear.rgb), 1e-30));
    o_lit = o_lit * sharp + max(o_linear - o_unlit, 0.0) * (1.0 - sharp);
#endif
}
