// Light from the environment, as it arrives at a surface.
#include "lib/frame.glsl"
#include "lib/ambient_occlusion.glsl"
#include "lib/sh.glsl"

uniform samplerCube u_specular_map;

// What reaches the point being shaded. In the open unless `occlude` and the sun's shadow say otherwise.
vec3 diffuse_openness = vec3(1.0);
float specular_openness = 1.0;
vec3 bounced_diffuse = vec3(0.0), bounced_specular = vec3(0.0);
float sun_visibility = 1.0;

// Level i of the specular map holds the roughness i / last.
float specular_lod(float r) { return r * u_environment.w; }

// A surface that is smoother than the sun is wide shows the sun's own texels. A rougher one is lit by it as a light.
float sun_mirror_share(float r) { return saturate(1.0 - max(specular_lod(r), r * inversesqrt(u_sun_direction.w))); }

vec3 prefiltered(vec3 direction, float r) {
    float lod = specular_lod(r);
    vec4 texel = textureLod(u_specular_map, to_environment(direction), lod);
    vec3 radiance = texel.rgb * specular_openness;
#ifdef SUN
    // Alpha holds the sun's luminance in level 0 alone, so filtering between levels has scaled it by 1 - lod.
    vec3 sun_color = u_sun_irradiance.rgb / max(luminance(u_sun_irradiance.rgb), 1e-20);
    radiance += texel.a / max(1.0 - lod, 1e-3) * sun_mirror_share(r) * sun_visibility * sun_color;
#endif
    return radiance * u_environment.z;
}

vec3 irradiance(vec3 n) {
    float y[9] = sh_convolved(sh_basis(n), SH_COSINE);
    vec3 sum = vec3(0.0);
    for (int i = 0; i < 9; i++) sum += u_sh[i].rgb * y[i];
    return max(sum, 0.0);
}

// The mean radiance that a lobe sees. Times the lobe's albedo, it is the light that the lobe reflects.
vec3 incident_diffuse(vec3 n) { return irradiance(n) / PI * diffuse_openness + bounced_diffuse; }
vec3 incident_specular(vec3 direction, float r) { return prefiltered(direction, r) + bounced_specular; }

// The article's pipeline knows only the occlusion texture.
void occlude(float texture_occlusion) {
    diffuse_openness = vec3(texture_occlusion);
    specular_openness = texture_occlusion;
}

void occlude(float texture_occlusion, Occlusion gathered, float r, vec3 diffuse_albedo, vec3 specular_albedo) {
    // The texture mostly shows the same blockers. Only what it hides beyond them is taken from it.
    float detail = min(texture_occlusion / max(1.0 - gathered.blocked, 1e-4), 1.0);
    float blocked = 1.0 - (1.0 - gathered.blocked) * detail;
    diffuse_openness = gathered.diffuse * detail;
    specular_openness = mix(gathered.specular, luminance(gathered.diffuse), r * r) * detail;
    // The blockers are taken to have this surface's albedo and to be as hidden as it is. Their bounces then form a
    // geometric series, and a white scene in uniform light stays white.
    // A smooth blocker sends the sun on in one narrow beam, which misses most of its neighbours.
    vec3 albedo = min(diffuse_albedo + specular_albedo, 1.0);
    vec3 bounce = gathered.around * albedo;
#ifdef SUN
    bounce += gathered.around_sun * u_sun_irradiance.rgb * (diffuse_albedo + specular_albedo * r * r);
#endif
    bounce *= (1.0 - blocked) / max(1.0 - albedo * blocked, 0.02);
    bounced_diffuse = bounce * gathered.blocked;
    bounced_specular = bounce * (1.0 - specular_openness);
}
