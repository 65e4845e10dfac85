// Puts the splats' mean depth into the depth buffer, where they are opaque enough.

uniform sampler2D u_depth_sums;
uniform float u_least_opacity;
uniform vec4 u_lens;  // the projection's rows for z and w, from (z, 1)

void main() {
    vec4 sums = texelFetch(u_depth_sums, ivec2(gl_FragCoord.xy), 0);
    if (sums.a < u_least_opacity) discard;
    vec2 seen = vec2(-sums.r / sums.a, 1.0);
    gl_FragDepth = 0.5 + 0.5 * dot(u_lens.xy, seen) / dot(u_lens.zw, seen);
}
