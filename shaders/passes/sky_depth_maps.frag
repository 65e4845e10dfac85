// The first surface from either end of an axis.
#include "lib/material.glsl"
#include "lib/sampling.glsl"

out vec4 o_ends;  // blended by the minimum

void main() {
#ifdef PARAMETER_COUNT
    // A surface that stops part of the light covers that share of the texels. Two such must not line up.
    fetch_texels();
    if (opacity() <= fract(dither(ivec2(gl_FragCoord.xy)) + to_unit(hash(v_id + uint(gl_FrontFacing) * 0x1000000u)))) {
        discard;
    }
#endif
    float depth = saturate(gl_FragCoord.z);
    o_ends = vec4(1.0 - depth, depth, 0.0, 0.0);
}
