// The weighted mean of the blended surfaces, with the opacity that they have together. The sample mask picks one sample.
#include "lib/frame.glsl"

#ifdef SAMPLES
uniform sampler2DMS u_sums, u_absorbance;
#else
uniform sampler2D u_sums, u_absorbance;
#endif
uniform int u_sample;
uniform ivec4 u_rect;
out vec4 o_color;

void main() {
    vec4 sums = texelFetch(u_sums, ivec2(gl_FragCoord.xy), u_sample);
    float alpha = 1.0 - exp(-texelFetch(u_absorbance, ivec2(gl_FragCoord.xy), u_sample).r);
    o_color = vec4(min(sums.rgb / max(sums.a, 1e-20), u_ceiling), 1.0) * (is_within(u_rect) ? alpha : 0.0);
}
