// A rasterised material's textures and coverage. See lib/parameters.glsl. Slots that share a texture share one fetch.
#include "lib/material_block.glsl"
#include "lib/math.glsl"
#include "lib/sampling.glsl"
#include "lib/varyings.glsl"

#ifdef PARAMETER_COUNT
uniform sampler2D u_texture0, u_texture1, u_texture2, u_texture3, u_texture4;
uniform sampler2D u_texture5, u_texture6, u_texture7, u_texture8, u_texture9;

vec4 texels[MOST_TEXTURES + 1];  // the last stands for no texture

#define slot_texel(slot) texels[(slot) < MOST_TEXTURES ? (slot) : MOST_TEXTURES]
#define has_texture(slot) true
#define has_layer(layer) true

vec2 texture_uv(int index) {
    vec3 uv = vec3(uv_set(UV_SETS >> 2 * index & 3), 1.0);
    if ((TRANSFORMED >> index & 1) == 0) return uv.xy;
    return vec2(dot(u_uv_transforms[index].u, uv), dot(u_uv_transforms[index].v, uv));
}

vec4 vertex_color() {
#ifdef HAS_COLORS
    return v_color;
#else
    return vec4(1.0);
#endif
}

#ifdef SUPERSAMPLED
#define SAMPLE(sampler, uv) texture(sampler, uv, -2.0)  // the jittered passes do the filtering
#elif defined(REFINED)
#define SAMPLE(sampler, uv) texture(sampler, uv, min(u_lod_bias, -0.5))
#elif defined(HIGH_QUALITY)
#define SAMPLE(sampler, uv) texture(sampler, uv, -0.5)  // trilinear filtering is wider than a pixel
#else
#define SAMPLE(sampler, uv) texture(sampler, uv)
#endif

// Mip levels average alpha, and thin leaves and wires would sink below a mask's cutoff. So it is tested in level 0, at
// a point for each sample, as if the mask were geometry.
#if defined(BASE_COLOR_TEXTURE) && (defined(ALPHA_MASK) || (defined(ALPHA_BLEND) && defined(SHARP_ALPHA)))
#define ALPHA_TAPS
#if defined(MASKS_SAMPLES) && defined(GL_ARB_sample_shading)
const int TAPS = 4;
const vec2 TAP_PLACES[4] = vec2[4](vec2(-0.125, -0.375), vec2(0.375, -0.125), vec2(-0.375, 0.125), vec2(0.125, 0.375));
#else
const int TAPS = 1;
const vec2 TAP_PLACES[1] = vec2[1](vec2(0.0));
#endif
int covered_taps;  // a bit for each

// The base colour's texture comes first. Returns the texel that stands for the part of the pixel that is there.
vec4 tap_alpha(vec4 filtered) {
    vec2 uv = texture_uv(0), size = vec2(textureSize(u_texture0, 0));
    mat2 footprint = mat2(dFdx(uv), dFdy(uv));
    // A fine, regular pattern would beat with the pixels, so there the taps move at random. A clean edge stays clean.
    float span = max(length(footprint[0] * size), length(footprint[1] * size));
    float scatter = saturate(span - 1.5) * (1.0 - smoothstep(0.15, 0.35, fwidth(filtered.a)));
#ifdef SUPERSAMPLED
    scatter = 0.0;
#endif
#if defined(FROM_LIGHT) || defined(ALONG_AXES)
    uvec2 pixel = uvec2(gl_FragCoord.xy);
#else
    uvec2 pixel = uvec2(picture_pixel());  // so that tiles agree
#endif
    uint bits = hash(pixel.x + hash(pixel.y));
#ifdef REFINED
    bits = hash(bits + uint(u_pass));
#endif
    vec2 shift = (vec2(bits & 0xFFFFu, bits >> 16u) / 65536.0 - 0.5) * scatter;
    float scale = factor(ALPHA).x * vertex_color().a;
    vec4 sum = vec4(0.0), texel;
    covered_taps = 0;
    for (int i = 0; i < TAPS; i++) {
        texel = textureLod(u_texture0, uv + footprint * (fract(TAP_PLACES[i] + shift + 0.5) - 0.5), 0.0);
        bool covered = scale * max(texel.a, factor(ALPHA).w) >= factor(ALPHA_CUTOFF).x;
        covered_taps |= int(covered) << i;
        sum += vec4(texel.rgb, 1.0) * float(covered);
    }
    // Where much of the footprint is cut away, the filtered colour is mostly that of texels which do not show.
    return vec4(sum.a > 0.0 ? mix(sum.rgb / sum.a, filtered.rgb, square(filtered.a)) : filtered.rgb, texel.a);
}
#endif

void fetch_texels() {
    for (int i = TEXTURE_COUNT; i <= MOST_TEXTURES; i++) texels[i] = vec4(1.0);
    // A sampler that is named counts against the driver's limit, even where it is never read.
#if TEXTURE_COUNT > 0
    texels[0] = SAMPLE(u_texture0, texture_uv(0));
#endif
#if TEXTURE_COUNT > 1
    texels[1] = SAMPLE(u_texture1, texture_uv(1));
#endif
#if TEXTURE_COUNT > 2
    texels[2] = SAMPLE(u_texture2, texture_uv(2));
#endif
#if TEXTURE_COUNT > 3
    texels[3] = SAMPLE(u_texture3, texture_uv(3));
#endif
#if TEXTURE_COUNT > 4
    texels[4] = SAMPLE(u_texture4, texture_uv(4));
#endif
#if TEXTURE_COUNT > 5
    texels[5] = SAMPLE(u_texture5, texture_uv(5));
#endif
#if TEXTURE_COUNT > 6
    texels[6] = SAMPLE(u_texture6, texture_uv(6));
#endif
#if TEXTURE_COUNT > 7
    texels[7] = SAMPLE(u_texture7, texture_uv(7));
#endif
#if TEXTURE_COUNT > 8
    texels[8] = SAMPLE(u_texture8, texture_uv(8));
#endif
#if TEXTURE_COUNT > 9
    texels[9] = SAMPLE(u_texture9, texture_uv(9));
#endif
#ifdef ALPHA_TAPS
    texels[0] = tap_alpha(texels[0]);
#endif
}

// A base colour that is set outright replaces the vertex colours too.
vec3 base_color() { return color(BASE_COLOR) * max(vertex_color().rgb, factor(BASE_COLOR).w); }

float metallic() { return lifted(METALLIC, scalar(METALLIC)); }

// The share of the surface that is there, by the alpha mode.
float coverage() {
    float alpha = scalar(ALPHA) * vertex_color().a;
#if defined(ALPHA_MASK) && defined(ALPHA_TAPS)
    return float(covered_taps != 0);
#elif defined(ALPHA_MASK)
    return float(alpha >= factor(ALPHA_CUTOFF).x);
#elif defined(ALPHA_BLEND)
    return alpha > NEARLY_OPAQUE ? 1.0 : alpha < 1.0 - NEARLY_OPAQUE ? 0.0 : alpha;
#else
    return 1.0;
#endif
}

// Keeps the samples that the mask covers. A shader that calls it defines MASKS_SAMPLES, and enables the extension.
void mask_samples() {
#if defined(ALPHA_TAPS) && defined(MASKS_SAMPLES) && defined(GL_ARB_sample_shading)
    gl_SampleMask[0] = covered_taps * 0x11111111;
#endif
}

// The share of light that it stops. Shadows have no colour, so tinted glass counts by its luminance.
float opacity() {
#ifdef LAYER_TRANSMISSION
    return coverage() * (1.0 - scalar(TRANSMISSION) * (1.0 - metallic()) * luminance(base_color()));
#else
    return coverage();
#endif
}
#else
// A plain opaque surface, in a pass that needs only its shape.
void fetch_texels() {}
float coverage() { return 1.0; }
float opacity() { return 1.0; }
#endif
