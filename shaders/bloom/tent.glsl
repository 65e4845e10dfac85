// Four bilinear taps, each `reach` texels away along both axes.
vec3 tent(sampler2D source, vec2 uv, float reach) {
    vec3 sum = vec3(0.0);
    for (int i = 0; i < 4; i++) {
        sum += textureLod(source, uv + (vec2(i & 1, i >> 1) * 2.0 - 1.0) * reach / vec2(textureSize(source, 0)), 0.0).rgb;
    }
    return sum / 4.0;
}
