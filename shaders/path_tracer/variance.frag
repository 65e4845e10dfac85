// One difference says little of a pixel's variance, so it is pooled with those of its neighbours.
#include "path_tracer/filter.glsl"

const vec3 FALLOFF = vec3(0.8, 0.2, 0.8);  // for each part; shadows and highlights have uneven variance

void main() {
    vec2 texel = 1.0 / vec2(textureSize(u_shapes, 0)), uv = gl_FragCoord.xy * texel;
    mat3x4 own = read_light(uv);
    vec3 normal = textureLod(u_shapes, uv, 0.0).xyz, sum = vec3(0.0), total = vec3(1e-20);
    float around = 0.0;
    int i = 0;
    do {
        vec2 offset = vec2(i % 7, i / 7) - 3.0;
        mat3x4 other = read_light(uv + offset * texel);
        vec3 turn = textureLod(u_shapes, uv + offset * texel, 0.0).xyz - normal;
        vec3 weights = lobes_of(other) * exp(-FALLOFF * dot(offset, offset) - 4.0 * dot(turn, turn));
        sum += weights * variances_of(other), total += weights, around += weights.y * other[1].g;
    } while (++i < 49);
    vec3 pooled = mix(vec3(-1.0), max(sum / total, variances_of(own)), bvec3(lobes_of(own)));
    // A firefly in each half of the passes makes no difference between them, but stands out from its neighbours.
    float excess = min(own[1].g - 2.0 * around / total.y, 1e15);
    if (pooled.y >= 0.0 && excess > 0.0) pooled.y = max(pooled.y, excess * excess);
    own[0].a = pooled.x, own[1].a = pooled.y, own[2].a = pooled.z;
    write_light(own);
}
