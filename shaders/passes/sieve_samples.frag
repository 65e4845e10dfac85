// Four samples of a multisampled target, side by side, so that they can be read back.

uniform usampler2DMS u_numbers;
out uvec4 o_numbers;

void main() {
    for (int i = 0; i < 4; i++) o_numbers[i] = texelFetch(u_numbers, ivec2(gl_FragCoord.xy), i).r;
}
