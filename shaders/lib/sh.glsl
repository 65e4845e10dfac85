// The first nine spherical harmonics, in the article's order and signs.
// Ramamoorthi and Hanrahan 2001, "An Efficient Representation for Irradiance Environment Maps".
#include "lib/math.glsl"

float[9] sh_basis(vec3 d) {
    return float[9](
        0.282095,
        -0.488603 * d.y, 0.488603 * d.z, -0.488603 * d.x,
        1.092548 * d.x * d.y, -1.092548 * d.y * d.z, 0.315392 * (3.0 * d.z * d.z - 1.0),
        -1.092548 * d.x * d.z, 0.546274 * (d.x * d.x - d.y * d.y));
}

// Each band times its weight: the convolution with a kernel that is symmetric about its axis.
float[9] sh_convolved(float y[9], vec3 bands) {
    return float[9](
        y[0] * bands.x, y[1] * bands.y, y[2] * bands.y, y[3] * bands.y,
        y[4] * bands.z, y[5] * bands.z, y[6] * bands.z, y[7] * bands.z, y[8] * bands.z);
}

// The article's ĉ, the bands of the clamped cosine.
const vec3 SH_COSINE = vec3(PI, 2.0 * PI / 3.0, PI / 4.0);
