// Light from the environment and from other surfaces, as it arrives at a surface.

// Of 16 texture units, direct light takes five and transparency one more. A material with very many textures leaves no room.
#ifdef PARAMETER_COUNT
#if defined(LAYER_TRANSMISSION) || defined(ALPHA_BLEND)
#define SPARE_UNITS (10 - TEXTURE_COUNT)
#else
#define SPARE_UNITS (11 - TEXTURE_COUNT)
#endif
#if SPARE_UNITS < 2
#undef SCREEN_LIGHT
#endif
#if SPARE_UNITS < 1 || !defined(TRIANGLES)
#undef SURFELS
#endif
#endif

#include "lib/frame.glsl"
#include "lib/lights.glsl"
#include "lib/sh.glsl"
#include "screen_space/light.glsl"
#include "surfel_cache/lookup.glsl"

#define IMAGE_BASED  // see lib/layers.glsl

uniform samplerCube u_specular_map;

// What reaches the point being shaded. It is in the open until find_occlusion says otherwise.
vec3 sky_share = vec3(1.0);
vec3 bounced = vec3(0.0);        // the mean radiance from other surfaces
vec3 traced_occlusion = vec3(1.0);  // dims a traced reflection, for what only the occlusion texture knows of
FilteredLight traced = UNKNOWN_LIGHT;
vec3 sun_visibility = vec3(1.0);
int followed_layer = -1;         // at the hit of a ray that goes on: the lobe that it leaves by

// Level i of the specular map holds the roughness i / last.
float specular_lod(float r) { return r * u_environment.w; }

// `share` of it arrives, but for the sun, which has its own shadow.
vec3 prefiltered(vec3 direction, float r, vec3 share) {
    float lod = specular_lod(r);
#ifdef HIGH_QUALITY
    lod = lod < 1.0 ? blurred_share(lod, 1.0) : lod;
#endif
    vec4 texel = textureLod(u_specular_map, to_environment(direction), lod);
    vec3 radiance = texel.rgb * share;
#ifdef SUN
    // Alpha holds the sun's luminance in level 0 alone, so filtering between levels has scaled it by 1 - lod.
    radiance += texel.a / max(1.0 - lod, 1e-3) * (1.0 - blurred_share(r, sun_roughness())) * sun_visibility * u_sun.rgb;
#endif
    return radiance * u_environment.z;
}

vec3 prefiltered(vec3 direction, float r) { return prefiltered(direction, r, vec3(1.0)); }

vec3 irradiance(vec3 n) {
    float y[9] = sh_convolved(sh_basis(n), SH_COSINE);
    vec3 sum = vec3(0.0);
    for (int i = 0; i < 9; i++) sum += u_sh[i].rgb * y[i];
    return max(sum, 0.0);
}

// The specular map is made for a view along the normal. At any other, the real lobe is narrower across the plane of
// incidence, and leans. So the map is read at about that width, in a few directions that spread it to the lobe's length.
// Refined frames each take other directions and a sharper level. After Křivánek and Colbert 2008, "Real-time Shading
// with Filtered Importance Sampling".
vec3 over_lobe(Lobe lobe, vec3 v, vec3 share) {
#if defined(HIGH_QUALITY) && defined(PARAMETER_COUNT)
    if (lobe.is_stretched) return prefiltered(lobe.direction, lobe.roughness, share);
    float nv = clamped_cosine(lobe.n, v), alpha = max(square(lobe.roughness), LEAST_ALPHA);
    vec3 aside = unit(cross(lobe.n, v) + 1e-6 * frame_around(lobe.n)[0]), sum = vec3(0.0), total = vec3(1e-20);
    mat3 frame = mat3(cross(aside, lobe.n), aside, lobe.n);
    vec3 view = vec3(sqrt(1.0 - nv * nv), 0.0, nv);
#ifdef REFINED
    const int TAPS = 6;
    float kernel = alpha * 0.7 * inversesqrt(sqrt(u_frames));
    vec2 rest = alpha * sqrt(max(1.0 - 2.5 * square(kernel / alpha) / vec2(1.0, nv * nv), 1e-4));
#else
    const int TAPS = 2;
    float kernel = alpha * mix(max(nv, 0.5), 1.0, saturate(1.5 * alpha)), rest = 1.4 * sqrt(max(alpha * alpha - kernel * kernel, 0.0));
#endif
    for (int i = 0; i < TAPS; i++) {
#ifdef REFINED
        vec2 u = hammersley(i * int(u_frames) + int(u_pass), TAPS * int(u_frames));
        vec3 h = sample_visible_normal(view, rest, 1.0, u);
        float seen = 1.0;
#else
        float t = (2.0 * float(i) + 1.0) / float(TAPS) - 1.0, slope = rest * t * inversesqrt(1.0 - t * t);
        vec3 h = normalize(vec3(slope, 0.0, 1.0));
        float seen = max(nv + slope * view.x, 0.0);
#endif
        vec3 l = reflect(-view, h);
        float lit = max(l.z, 0.0) + square(max(2.0 * kernel - abs(l.z), 0.0)) / (8.0 * kernel);
        vec3 weight = F_schlick(lobe.fresnel, saturate(dot(view, h))) * (seen * lit * V_smith(lit, nv, alpha)) + 1e-12;
        l.z += 1.3 * kernel * kernel / (1.02 - kernel);  // the horizon cuts the kernel too
        sum += weight * prefiltered(frame * l, sqrt(kernel), share), total += weight;
    }
    return sum / total;
#else
    return prefiltered(lobe.direction, lobe.roughness, share);
#endif
}

// What reflect_light shades with: all that surrounds the surface, or one area light.
struct Source {
    bool is_area;
    Rectangle light;
};

const Source SURROUNDINGS = Source(false, Rectangle(vec3(0.0), mat2x3(0.0), vec3(0.0)));

// The mean radiance that a lobe sees. Times the lobe's albedo, it is the light that the lobe reflects.
vec3 incident_diffuse(Source source, vec3 n) {
#ifdef AREA_LIGHTS
    if (source.is_area) return source.light.radiance * cosine_share(source.light, n);
#endif
    return irradiance(n) / PI * sky_share + bounced;
}

vec3 incident_specular(Source source, Lobe lobe, vec3 v) {
#ifdef AREA_LIGHTS
    if (source.is_area) return source.light.radiance * ggx_share(source.light, lobe.n, v, max(square(lobe.round_roughness), LEAST_PUNCTUAL_ALPHA));
#endif
#ifdef SCREEN_LIGHT
    // Rays followed one lobe. Any other of about its width takes what they found too.
    float r = lobe.round_roughness;
    float known = traced.traced * saturate((ROUGHEST_TRACED - r) * 25.0) * saturate(2.0 - 5.0 * abs(r - traced.roughness));
    return over_lobe(lobe, v, mix(sky_share, traced.sky_share * traced_occlusion, known))
         + mix(bounced, traced.reflected * traced_occlusion / u_exposure, known);
#else
    return lobe.layer == followed_layer ? vec3(0.0) : over_lobe(lobe, v, sky_share) + bounced;
#endif
}
