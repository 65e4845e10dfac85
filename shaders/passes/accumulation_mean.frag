// From the sums to the mean of the frames.
#include "lib/hdr_picture.glsl"

uniform float u_passes;

void main() {
    o_lit = expand(layer_at(u_lit_layer, gl_FragCoord.xy) / u_passes);
    o_unlit = unlit_at(gl_FragCoord.xy) / u_passes;
    o_linear = layer_at(u_linear_layer, gl_FragCoord.xy) / u_passes;
}
