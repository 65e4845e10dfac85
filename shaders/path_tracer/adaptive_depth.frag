// Spreads the blocks of adaptive.frag over their pixels, as depth.
uniform sampler2D u_source;

void main() { gl_FragDepth = texelFetch(u_source, ivec2(gl_FragCoord.xy) / 4, 0).r; }
