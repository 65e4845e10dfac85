// The depth of a pixel's furthest sample: what is behind that shows nowhere in it.

uniform sampler2DMS u_depths;

void main() {
    float depth = 0.0;
    for (int i = 0; i < SAMPLES; i++) depth = max(depth, texelFetch(u_depths, ivec2(gl_FragCoord.xy), i).r);
    gl_FragDepth = depth;
}
