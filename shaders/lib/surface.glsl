// A point to be shaded, whether it was rasterised or hit by a ray. Symbols are as in lib/brdf.glsl.
#include "lib/frame.glsl"
#include "lib/fresnel.glsl"
#include "lib/lut.glsl"
#include "lib/sampling.glsl"

// A specular lobe, as image-based light, area lights and reflection rays take it.
struct Lobe {
    int layer;         // 0 is the base
    vec3 n;
    float roughness;
    vec3 albedo;
    vec3 direction;    // where the specular map is read
    float round_roughness;  // of the round lobe that stands for a stretched one
    Fresnel fresnel;
    bool is_stretched;
};

struct Surface {
    vec3 position;
    vec3 v;
    vec3 face_normal;    // of the triangle
    vec3 normal;         // smooth, on the same side
    mat3 tangent_frame;  // its last column is `normal`
    vec3 n;              // after normal mapping
    bool is_front;
    int material;        // these two are for the hits of rays
    vec4 uvs;
    float scale;         // from the mesh's lengths to the world's
    float least_roughness;  // of its reflections: path regularisation
    mat2x3 spread;       // of n; see normal_spread

    // From read_inputs.
    vec3 base_color;
    float metallic;
    float roughness;
    vec3 emission;       // where it is unlit, the base colour
    float ior;
    Fresnel dielectric;
    Fresnel metal;
    float transmission;
    float diffuse_transmission;
    float thickness;     // 0 is a thin wall
    vec3 absorption;     // per unit of length
    float dispersion;    // the index for blue less that for red
    bool unlit;

    // From weigh_lobes: the shares of uniform light that all layers together pass on.
    vec3 diffuse_albedo;
    vec3 specular_albedo;
    vec3 transmitted_albedo;
    Lobe lobe;           // the one that a reflection ray follows
    float lots;          // that the lobes so far have in sample_bsdf's draw
};

// Light from one direction.
struct Incoming {
    vec3 l;
    bool is_punctual;     // a light or a sun, which has no extent for the lobes' own rays to find
    float radius;         // of a sun, in radians
    float sun_roughness;  // for a sun: smoother lobes show its own texels, more and more, in place of a highlight
};

// Reflected light, or BSDF·|nl|, in two parts; and the pdf with which sample_bsdf draws that direction.
struct Scattering {
    vec3 diffuse;
    vec3 specular;
    float pdf;
};

struct BsdfSample {
    vec3 l;
    bool is_valid;        // microfacets can send light to the wrong side of the surface
    bool is_through;
    bool is_microfacet;   // of the base, and so of any glass
};

// GGX has no value at alpha = 0, and a narrower highlight than this would fall between pixels.
const float LEAST_ALPHA = 1e-4, LEAST_PUNCTUAL_ALPHA = 0.001;
const float ROUGHEST_TRACED = 0.65;  // at `high`, a wider lobe is lit by the surfel cache

bool refracts(Surface s) { return s.transmission > 0.0 && s.thickness > 0.0 && s.ior > 1.001; }

float clamped_cosine(vec3 n, vec3 v) { return clamp(dot(n, v), 1e-4, 1.0); }

vec3 mapped_normal(mat3 tangent_frame, vec4 texel, float scale) {
    return unit(tangent_frame * ((texel.xyz * 2.0 - 1.0) * vec3(scale, scale, 1.0)) + 1e-6 * tangent_frame[2]);
}

// How a normal turns across the pixel: the half axes of an ellipse with the same variance.
mat2x3 normal_spread(vec3 n) {
#if defined(HIGH_QUALITY) && defined(PARAMETER_COUNT)
    mat2x3 turns = mat2x3(dFdx(n), dFdy(n)) * (0.8 * inversesqrt(sqrt(u_frames)));
    return turns * min(0.5 * inversesqrt(dot(turns[0], turns[0]) + dot(turns[1], turns[1]) + 1e-12), 1.0);
#elif defined(RAY_MATERIAL_ENTRIES) && !defined(PATH_TRACED)
    return mat2x3(frame_around(n)) * 0.03;  // one ray would miss a sharper highlight, or make a firefly of it
#else
    return mat2x3(0.0);
#endif
}

// Normal maps and smooth normals can tilt a mirror image into the surface. Such a normal is turned back towards the
// face until the image clears it. Keller et al. 2017, "The Iray Light Transport Simulation and Rendering System", A.3.
vec3 reflecting_normal(vec3 n, vec3 v, vec3 face_normal) {
#ifdef HIGH_QUALITY
    vec3 mirrored = reflect(-v, n);
    float short_of = min(0.9 * dot(v, face_normal), 0.01) - dot(mirrored, face_normal);
    if (short_of > 0.0) n = unit(v + unit(mirrored + face_normal * short_of));
    return normalize(n + v * max(1e-3 - dot(n, v), 0.0));
#else
    return n;
#endif
}

// The peak of a rough lobe lies between the mirror direction and the normal.
// Lagarde and de Rousiers 2014, "Moving Frostbite to Physically Based Rendering", section 4.9.3.
vec3 dominant_direction(vec3 n, vec3 v, float r) {
#ifdef HIGH_QUALITY
    float smoothness = 1.0 - r * r;
    return mix(n, reflect(-v, n), smoothness * (sqrt(smoothness) + r * r));
#else
    return reflect(-v, n);
#endif
}

// The roughness of a lobe together with the bumps that a normal map's mip level has averaged away.
float with_bumps(float r, vec4 texel, float scale) {
#if defined(HIGH_QUALITY) && defined(PARAMETER_COUNT)
    return min(sqrt(length(vec2(r * r, 0.6 * scale * (1.0 - texel.a)))), 1.0);
#else
    return r;
#endif
}

// Its albedo is yet to be filled in.
Lobe ggx_lobe(int layer, vec3 n, vec3 v, vec3 face_normal, float r) {
    n = reflecting_normal(n, v, face_normal);
    return Lobe(layer, n, r, vec3(0.0), dominant_direction(n, v, r), r, Fresnel(vec3(0.04), vec3(1.0)), false);
}

float lobe_alpha(float alpha, Incoming light) { return max(alpha, light.is_punctual ? LEAST_PUNCTUAL_ALPHA : LEAST_ALPHA); }

// The clamped cosine, averaged over a sun's disc as it sinks below the horizon.
float light_cosine(vec3 n, Incoming light) {
    float nl = dot(n, light.l);
    return saturate(nl) + square(max(light.radius - abs(nl), 0.0)) / max(4.0 * light.radius, 1e-20);
}

// From 0 at a mirror to 1 at `limit`. A lobe's width goes with r², so it sets in slowly.
float blurred_share(float r, float limit) {
    float share = min(r / limit, 1.0);
    return share * sqrt(share);
}

float highlight_share(Incoming light, float r) { return light.sun_roughness > 0.0 ? blurred_share(r, light.sun_roughness) : 1.0; }

float D_towards(vec3 n, vec3 h, float alpha) {
    vec3 across = cross(n, h);
    return D_ggx(dot(n, h), dot(across, across), alpha);
}

// The mean of D over a sun's disc and over the normals of a pixel, against aliasing. Both are ellipses of half vectors,
// which add as variances do. After Kaplanyan et al. 2016, "Filtering Distributions of Normals for Shading Antialiasing".
float D_filtered(vec3 n, mat2x3 spread, vec3 v, vec3 h, Incoming light, float alpha) {
#if defined(HIGH_QUALITY) && !defined(PATH_TRACED)
    vec3 along = unit(cross(cross(v, light.l), n) + 1e-6 * frame_around(n)[0]);
    mat2x3 axes = mat2x3(along, cross(n, along));
    vec2 offset = h * axes, dx = spread[0] * axes, dy = spread[1] * axes, sun = 0.5 * light.radius / vec2(1.0, max(dot(v, h), 0.2));
    vec2 squares = dx * dx + dy * dy + sun * sun + alpha * alpha;
    float skew = dx.x * dx.y + dy.x * dy.y, area = max(sqrt(max(squares.x * squares.y - skew * skew, 0.0)), alpha * alpha);
    float sin2 = max(dot(offset * offset, squares.yx) - 2.0 * skew * offset.x * offset.y, 0.0) / area;
    // A disc's rim would alias in turn, so the pixel's share of the area is a Gaussian of the same variance.
    float pixel_share = saturate(abs(dx.x * dy.y - dx.y * dy.x) / area);
    return mix(D_ggx_disc(sin2, alpha, area - alpha * alpha), 2.0 / (PI * area) * exp(-2.0 * sin2 / area), pixel_share);
#else
    return D_towards(n, h, alpha);
#endif
}

// The pdf of sample_reflection, over D. `v` is in the lobe's frame.
float reflection_pdf(vec3 v, vec2 alpha, float bound) { return 0.5 / (bound * v.z + length(v * vec3(alpha, 1.0))); }

// D·V·nl of a round lobe with no Fresnel term, and the pdf of sample_reflection.
vec2 evaluate_reflection(vec3 n, mat2x3 spread, vec3 v, Incoming light, float alpha) {
    float nl = light_cosine(n, light), nv = clamped_cosine(n, v);
    vec3 local = vec3(sqrt(1.0 - nv * nv), 0.0, nv);
    float pdf = nl > 0.0 ? reflection_pdf(local, vec2(alpha), reflection_bound(local, vec2(alpha))) : 0.0;
    return D_filtered(n, spread, v, unit(v + light.l), light, alpha) * vec2(V_smith(nl, nv, alpha) * nl, pdf);
}

vec3 sample_reflection(vec3 n, vec3 v, float alpha, vec2 u) {
    mat3 frame = frame_around(n);
    vec3 local = v * frame;
    return frame * reflect(-local, sample_visible_normal(local, vec2(alpha), reflection_bound(local, vec2(alpha)), u));
}

// Faint reflections hold the brightest detail, so they are drawn more often than their albedo says.
float lots_for(vec3 albedo) {
    float root = sqrt(max(luminance(albedo), 0.0));
    return root * sqrt(root);
}

// Enters a lobe into the draw, and returns its odds against all before it.
float enter_draw(inout float total, float lots) {
    total += lots;
    return lots / max(total, 1e-12);
}

// Whether `u` falls within the odds. Either way it is stretched, to be used again.
bool wins_draw(inout float u, float odds) {
    bool wins = u < odds;
    u = min(wins ? u / odds : (u - odds) / max(1.0 - odds, 1e-12), 0.999999);
    return wins;
}

// Dims all lobes so far, for a layer that lets only this share of the light reach them.
void cover(inout Surface s, float k) {
    s.diffuse_albedo *= k, s.specular_albedo *= k, s.transmitted_albedo *= k, s.lobe.albedo *= k;
    s.lots *= lots_for(vec3(k));
}

Scattering covered(Scattering below, float k) { return Scattering(below.diffuse * k, below.specular * k, below.pdf); }
