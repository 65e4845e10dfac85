// Points in the unit square, and the directions that they stand for. Local directions have the normal along +Z.
#include "lib/math.glsl"

uint reverse_bits(uint bits) {
    bits = (bits << 16u) | (bits >> 16u);
    bits = ((bits & 0x00FF00FFu) << 8u) | ((bits >> 8u) & 0x00FF00FFu);
    bits = ((bits & 0x0F0F0F0Fu) << 4u) | ((bits >> 4u) & 0x0F0F0F0Fu);
    bits = ((bits & 0x33333333u) << 2u) | ((bits >> 2u) & 0x33333333u);
    return ((bits & 0x55555555u) << 1u) | ((bits >> 1u) & 0x55555555u);
}

// From the upper 24 bits, which a float holds exactly, so that it stays below 1.
float to_unit(uint bits) { return float(bits >> 8u) / 16777216.0; }

// Point i of n. The first coordinate is the middle of its stratum, which removes a bias of order 1/n.
vec2 hammersley(int i, int n) {
    return vec2((float(i) + 0.5) / float(n), to_unit(reverse_bits(uint(i))));
}

vec3 from_spherical(float cos_theta, float turn) {
    float sin_theta = sqrt(max(1.0 - cos_theta * cos_theta, 0.0));
    return vec3(sin_theta * cos(2.0 * PI * turn), sin_theta * sin(2.0 * PI * turn), cos_theta);
}

vec3 sample_sphere(vec2 u) { return from_spherical(1.0 - 2.0 * u.x, u.y); }
vec3 sample_hemisphere(vec2 u) { return from_spherical(1.0 - u.x, u.y); }
vec3 sample_cosine(vec2 u) { return from_spherical(sqrt(1.0 - u.x), u.y); }

// A half vector with the density D·nh. The light direction that it gives has the density D·nh / (4·vh).
vec3 sample_ggx(vec2 u, float alpha) {
    return from_spherical(sqrt((1.0 - u.x) / (u.x * (alpha * alpha - 1.0) + 1.0)), u.y);
}

// Point i of n on a spiral that fills the unit disc evenly. Vogel 1979, "A better way to construct the sunflower head".
vec2 vogel_disc(int i, int n) {
    float angle = float(i) * GOLDEN_ANGLE;
    return sqrt((float(i) + 0.5) / float(n)) * vec2(cos(angle), sin(angle));
}

// A dither in [0, 1) with little low-frequency error. Roberts 2018, "The Unreasonable Effectiveness of
// Quasirandom Sequences": the R2 lattice, in integers so that it holds for any pixel.
float dither(ivec2 pixel) { return to_unit(uint(pixel.x) * 3242174889u + uint(pixel.y) * 2447445414u); }

// Wellons 2018, "Prospecting for Hash Functions".
uint hash(uint x) {
    x = (x ^ (x >> 16u)) * 0x7FEB352Du;
    x = (x ^ (x >> 15u)) * 0x846CA68Bu;
    return x ^ (x >> 16u);
}

// A half vector among those that v sees. Dupuy and Benyoub 2023, "Sampling Visible GGX Normals with Spherical Caps".
// With `bound` 1 its density is 2·D·vh / (v.z + |v·(alpha, 1)|). A lower bound takes that factor of the first v.z.
vec3 sample_visible_normal(vec3 v, vec2 alpha, float bound, vec2 u) {
    vec3 stretch = vec3(alpha, 1.0), stretched = normalize(v * stretch);
    return unit((from_spherical(1.0 - u.x * (1.0 + bound * stretched.z), u.y) + stretched) * stretch);
}

// The lowest bound that leaves out only reflections into the surface.
// Eto and Tokuyoshi 2023, "Bounded VNDF Sampling for Smith-GGX Reflections".
float reflection_bound(vec3 v, vec2 alpha) {
    float a2 = square(min(alpha.x, alpha.y)), s2 = square(1.0 + length(v.xy));
    return (1.0 - a2) * s2 / (s2 + a2 * v.z * v.z);
}
