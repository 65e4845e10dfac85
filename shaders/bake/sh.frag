// Projects the environment on the nine harmonics. Column c holds coefficient c, and each row a part of its sum.
#include "lib/cube.glsl"
#include "lib/one_variant.glsl"
#include "lib/sampling.glsl"
#include "lib/sh.glsl"

uniform samplerCube u_source;  // radiance times solid angle, and solid angle
uniform int u_samples;
uniform int u_rows;
out vec4 o_part;

// A choice compiles much sooner than an index into the array.
float harmonic(int coefficient, vec3 direction) {
    float y[9] = sh_basis(direction), chosen = 0.0;
    for (int i = 0; i < 9; i++) chosen = i == coefficient ? y[i] : chosen;
    return chosen;
}

void main() {
    int coefficient = int(gl_FragCoord.x), row = int(gl_FragCoord.y);
    vec3 sum = vec3(0.0);
#ifdef MONTE_CARLO
    // The article's estimator: uniform directions, each with the density 1 / 4π.
    for (int i = row; i < u_samples; i += u_rows) {
        vec3 direction = sample_sphere(hammersley(i, u_samples));
        vec4 source = textureLod(u_source, direction, 0.0);
        sum += source.rgb / source.a * harmonic(coefficient, direction) * 4.0 * PI / float(u_samples);
    }
#else
    // Every texel counts by its solid angle. Those of a large cube come ready summed, from a mip level.
    int side = u_rows / 6;
    float lod = log2(float(textureSize(u_source, 0).x / side));
    for (int x = 0; x < side; x++) {
        vec3 direction = normalize(strip_direction(vec2(x, row) + 0.5, side));
        sum += textureLod(u_source, direction, lod).rgb * exp2(2.0 * lod) * harmonic(coefficient, direction);
    }
#endif
    o_part = vec4(sum, 0.0);
    compile_one_variant();
}
