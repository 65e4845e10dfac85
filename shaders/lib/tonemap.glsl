// From exposed scene-linear Rec. 709 to linear display light in [0, 1], and on to sRGB.
#include "lib/math.glsl"

// Khronos PBR Neutral: takes off the dielectric's 4% of white, keeps colours as they are up to 0.76, and
// compresses and whitens what is brighter.
const float NEUTRAL_FRESNEL = 0.04, NEUTRAL_KNEE = 0.8 - NEUTRAL_FRESNEL, NEUTRAL_WHITENING = 0.15;

vec3 tonemap_neutral(vec3 c) {
    float darkest = min(min(c.r, c.g), min(c.b, 2.0 * NEUTRAL_FRESNEL));
    c -= darkest - darkest * darkest / (4.0 * NEUTRAL_FRESNEL);
    float peak = max(max3(c), NEUTRAL_KNEE);
    float compressed = 1.0 - square(1.0 - NEUTRAL_KNEE) / (peak + 1.0 - 2.0 * NEUTRAL_KNEE);
    return mix(vec3(compressed), c * (compressed / peak), 1.0 / (NEUTRAL_WHITENING * (peak - compressed) + 1.0));
}

// Up to about 6,000 times white, beyond which floats cannot tell the curve's values apart.
vec3 inverse_neutral(vec3 c) {
    float compressed = max(max3(c), NEUTRAL_KNEE);
    float peak = square(1.0 - NEUTRAL_KNEE) / max(1.0 - compressed, 1e-5) - 1.0 + 2.0 * NEUTRAL_KNEE;
    c = max(c + (c - compressed) * NEUTRAL_WHITENING * (peak - compressed), 0.0) * (peak / compressed);
    float darkest = min(min(c.r, c.g), min(c.b, NEUTRAL_FRESNEL));
    return c + sqrt(4.0 * NEUTRAL_FRESNEL * darkest) - darkest;
}

// Stephen Hill's fit of the ACES reference and output transforms. As in three.js and the Khronos viewer,
// the input is divided by 0.6, which keeps mid grey near where the other curves put it.
vec3 tonemap_aces(vec3 c) {
    const mat3 to_rendering = mat3(0.59719, 0.07600, 0.02840, 0.35458, 0.90834, 0.13383, 0.04823, 0.01566, 0.83777);
    const mat3 to_display = mat3(1.60475, -0.10208, -0.00327, -0.53108, 1.10813, -0.07276, -0.07367, -0.00605, 1.07602);
    c = to_rendering * min(c, 1e6) / 0.6;
    return to_display * ((c * (c + 0.0245786) - 0.000090537) / (c * (0.983729 * c + 0.4329510) + 0.238081));
}

// Troy Sobotka's AgX, with the polynomial for its sigmoid from Wrensch 2023, "Minimal AgX Implementation".
vec3 tonemap_agx(vec3 c) {
    const mat3 inset = mat3(0.842479, 0.042328, 0.042376, 0.078434, 0.878469, 0.078434, 0.079224, 0.079166, 0.879143);
    const mat3 outset = mat3(1.196879, -0.052897, -0.052972, -0.098021, 1.151903, -0.098043, -0.099030, -0.098961, 1.151074);
    const float darkest = -12.47393, brightest = 4.026069;  // stops: from 10 below to 6.5 above mid grey
    vec3 x = saturate((log2(max(inset * c, 1e-10)) - darkest) / (brightest - darkest));
    vec3 curve = (((((15.5 * x - 40.14) * x + 31.96) * x - 6.868) * x + 0.4298) * x + 0.1191) * x - 0.00232;
    return pow(max(outset * curve, 1e-8), vec3(2.2));
}

vec3 tonemap(vec3 c) {
#if defined(TONEMAP_NEUTRAL)
    c = tonemap_neutral(c);
#elif defined(TONEMAP_ACES)
    c = tonemap_aces(c);
#elif defined(TONEMAP_AGX)
    c = tonemap_agx(c);
#endif
    return saturate(c);
}

vec3 encode_srgb(vec3 c) { return mix(1.055 * pow(c, vec3(1.0 / 2.4)) - 0.055, 12.92 * c, lessThan(c, vec3(0.0031308))); }

// The same from 0 to 1, within a 500th of an eight-bit step. A software driver finds this polynomial in the fourth root
// much sooner than the power.
vec3 encode_display(vec3 c) {
    vec3 t = sqrt(sqrt(c));
    vec3 curve = ((((-0.06582992 * t + 0.28286831) * t - 0.57019293) * t + 1.25163539) * t + 0.16294317) * t - 0.06142402;
    return mix(curve, 12.92 * c, lessThan(c, vec3(0.0031308)));
}
