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
#include "lib/sh.glsl"
#include "screen_space/light.glsl"
#include "surfel_cache/lookup.glsl"

uniform samplerCube u_specular_map;

// What reaches the point being shaded. It is in the open until find_occlusion says otherwise.
vec3 sky_share = vec3(1.0);
vec3 bounced = vec3(0.0);        // the mean radiance from other surfaces
vec3 traced_occlusion = vec3(1.0);  // dims a traced reflection, for what only the occlusion texture knows of
FilteredLight traced = FilteredLight(vec3(0.0), vec3(0.0), 1.0, 1.0, 1.0, 0.0);
vec3 sun_visibility = vec3(1.0);

// Level i of the specular map holds the roughness i / last.
float specular_lod(float r) { return r * u_environment.w; }

// A surface that is smoother than the sun is wide shows the sun's own texels. A rougher one is lit by it as a light.
float sun_mirror_share(float r) { return saturate(1.0 - max(specular_lod(r), r * inversesqrt(u_sun_direction.w))); }

// `share` of it arrives, but for the sun, which has its own shadow.
vec3 prefiltered(vec3 direction, float r, vec3 share) {
    float lod = specular_lod(r);
    vec4 texel = textureLod(u_specular_map, to_environment(direction), lod);
    vec3 radiance = texel.rgb * share;
#ifdef SUN
    // Alpha holds the sun's luminance in level 0 alone, so filtering between levels has scaled it by 1 - lod.
    vec3 sun_color = u_sun_irradiance.rgb / max(luminance(u_sun_irradiance.rgb), 1e-20);
    radiance += texel.a / max(1.0 - lod, 1e-3) * sun_mirror_share(r) * sun_visibility * sun_color;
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

// The mean radiance that a lobe sees. Times the lobe's albedo, it is the light that the lobe reflects.
vec3 incident_diffuse(vec3 n) { return irradiance(n) / PI * sky_share + bounced; }

// `traced_r` is the roughness with which rays would follow this lobe.
vec3 incident_specular(vec3 direction, float r, float traced_r) {
#ifdef SCREEN_LIGHT
    // Rays followed one lobe. Any other of about its width takes what they found too.
    float known = traced.traced * saturate((ROUGHEST_TRACED - traced_r) * 10.0) * saturate(2.0 - 5.0 * abs(traced_r - traced.roughness));
    return prefiltered(direction, r, mix(sky_share, traced.sky_share * traced_occlusion, known))
         + mix(bounced, traced.reflected * traced_occlusion / u_exposure, known);
#else
    return prefiltered(direction, r, sky_share) + bounced;
#endif
}
