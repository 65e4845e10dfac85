// Random numbers for a progressive picture: a Sobol sequence, scrambled anew for each pair of dimensions.
// Burley 2020, "Practical Hash-based Owen Scrambling". Pixels take consecutive runs of it along a Z curve, so that
// neighbours' errors cancel: Ahmed and Wonka 2020, "Screen-Space Blue-Noise Diffusion of Monte Carlo Sampling Error".
#include "lib/frame.glsl"
#include "lib/sampling.glsl"

uniform int u_pass_bits;  // enough to count the passes
uniform int u_round;      // of the paths of one pass

// Flips each bit by a hash of the bits below it. Laine and Karras 2011.
uint scramble_upwards(uint x, uint seed) {
    x += seed;
    x ^= x * 0x6C50B47Cu;
    x ^= x * 0xB82F1E52u;
    x ^= x * 0xC7AFE638u;
    return x ^ x * 0x8D22F6E6u;
}

uint spread_bits(uint x) {
    x = (x | x << 4u) & 0x0F0Fu;
    x = (x | x << 2u) & 0x3333u;
    return (x | x << 1u) & 0x5555u;
}

// A pixel's place in the sequence for this pass, with its bits reversed.
uint place_of(uvec2 pixel) {
    pixel &= 255u;
    return reverse_bits((spread_bits(pixel.x) | spread_bits(pixel.y) << 1u) << uint(u_pass_bits) | uint(u_pass));
}

uint sequence_place() { return place_of(uvec2(picture_pixel())); }
uint block_place() { return place_of(uvec2(picture_pixel()) >> uvec2(2u, 1u)); }  // shared by 4 x 2 pixels

vec2 random_pair(uint place, uint dimension) {
    uint seed = hash(dimension + 1u + (uint(u_round) << 16u));
    uint x = reverse_bits(scramble_upwards(place, seed)), y = x;
    // Sobol's second dimension is Pascal's triangle modulo 2.
    y ^= y >> 16u;
    y ^= (y & 0xFF00FF00u) >> 8u;
    y ^= (y & 0xF0F0F0F0u) >> 4u;
    y ^= (y & 0xCCCCCCCCu) >> 2u;
    y ^= (y & 0xAAAAAAAAu) >> 1u;
    return vec2(to_unit(reverse_bits(scramble_upwards(x, seed * 0x9E3779B1u))),
                to_unit(reverse_bits(scramble_upwards(y, seed * 0x85EBCA6Bu))));
}
