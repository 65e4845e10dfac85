// Four samples of a multisampled target, side by side, so that they can be read back.

uniform usampler2DMS u_triangle_ids;
out uvec4 o_triangle_ids;

void main() {
    for (int i = 0; i < 4; i++) o_triangle_ids[i] = texelFetch(u_triangle_ids, ivec2(gl_FragCoord.xy), i).r;
}
