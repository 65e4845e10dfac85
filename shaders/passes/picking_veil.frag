// Flags the pixels that have no label yet, beside their veil's absorbance. See picking.frag.

uniform sampler2D u_depth;
out vec4 o_veil;

void main() { o_veil = vec4(0.0, texelFetch(u_depth, ivec2(gl_FragCoord.xy), 0).r == 1.0, 0.0, 0.0); }
