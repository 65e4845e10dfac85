// The nearest transparent layers at each pixel's centre, as rendering/transparency/layers.py peels them.
//
// A fragment's key is its distance at the pixel's centre. Every fragment has one, whichever samples it covers, and it
// is the same on every driver, which gl_FragCoord.z with multisampling is not.
// A word holds a key in 21 bits above an alpha in 10. Read as floats, words keep their order, so blending finds the least.
#include "lib/material.glsl"

uniform float u_key_scale;
uniform sampler2D u_layers;  // pages, two to a row, that each hold four layers' words or four buckets
uniform ivec4 u_page_rect;   // the pixels that a page stands for
uniform int u_glass_page;    // the first; those of blended surfaces come before

const float FIRST_KEY = 8192.0, LAST_KEY = 2080767.0;  // of words that are normal floats
const float NO_LAYER = 1e9;
const float KEY_NOISE = 2.5;  // by which two programs may differ

float fragment_key() {
    float key = FIRST_KEY + dot(u_depth_plane, vec4(v_position, 1.0)) * u_key_scale;
#ifdef ALPHA_BLEND
    key -= u_tie_break;
#endif
    return clamp(key, FIRST_KEY, LAST_KEY);
}

float pack_word(float key, float alpha) { return uintBitsToFloat(uint(key + 0.5) << 10u | uint(alpha * 1023.0 + 0.5)); }
vec4 word_alphas(vec4 words) { return vec4(floatBitsToUint(words) & 1023u) / 1023.0; }

vec4 word_keys(vec4 words) {
    vec4 keys = vec4(floatBitsToUint(words) >> 10u);
    return mix(keys, vec4(NO_LAYER), greaterThan(keys, vec4(LAST_KEY)));
}

vec4 read_page(int page) {
    ivec2 place = clamp(ivec2(gl_FragCoord.xy) - u_page_rect.xy, ivec2(0), u_page_rect.zw - 1);
    return texelFetch(u_layers, place + ivec2(page & 1, page >> 1) * u_page_rect.zw, 0);
}

uniform int u_glass_layers;  // how many were peeled

// From 0 at the front.
float glass_key(int layer) {
    int stored = clamp(layer, 0, max(u_glass_layers - 1, 0));
    float key = word_keys(read_page(u_glass_page + (stored >> 2)))[stored & 3];
    return layer < 0 ? -NO_LAYER : layer >= u_glass_layers ? NO_LAYER : key;
}

// Behind the eight peeled layers, blended surfaces fall into eight buckets. They widen with depth, in steps that are
// measured by the depth of those layers. Each column is 1 where the key is past that bucket's start.
mat2x4 buckets_reached(float key, float first, float last) {
    float past = (key - last - KEY_NOISE) / max(last - first, 1.0);
    return mat2x4(step(vec4(0.0, 0.4, 1.0, 2.0), vec4(past)), step(vec4(3.6, 6.0, 10.0, 18.0), vec4(past)));
}

mat2x4 own_bucket(mat2x4 reached) { return reached - mat2x4(reached[0].yzw, reached[1].x, reached[1].yzw, 0.0); }

float absorbance(float alpha) { return -log(max(1.0 - alpha, 1e-9)); }
