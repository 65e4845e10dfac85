// What stops light: into a shadow map's depth, or into the sky's depth maps.
#include "lib/material.glsl"
#include "lib/sampling.glsl"

#ifdef ALONG_AXES
out vec4 o_ends;  // blended by the minimum
#endif

void main() {
#ifdef PARAMETER_COUNT
    // A surface that stops part of the light covers that share of the texels. Two such must not line up.
    fetch_texels();
    if (opacity() <= fract(dither(ivec2(gl_FragCoord.xy)) + to_unit(hash(v_id + uint(gl_FrontFacing) * 0x1000000u)))) {
        discard;
    }
#endif
#ifdef ALONG_AXES
    o_ends = vec4(1.0 - gl_FragCoord.z, gl_FragCoord.z, 0.0, 0.0);
#endif
}
