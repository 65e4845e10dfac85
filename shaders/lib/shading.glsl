// The material as a stack of layers: the order in which they change the surface, and what each adds to the light.
#include "lib/environment.glsl"
#include "lib/lights.glsl"
#include "lib/lobe.glsl"
#include "lib/surface.glsl"
#include "lib/layers/specular_glossiness.glsl"
#include "lib/layers/specular.glsl"
#include "lib/layers/iridescence.glsl"
#include "lib/layers/anisotropy.glsl"
#include "lib/layers/diffuse_transmission.glsl"
#include "lib/layers/transmission.glsl"
#include "lib/layers/sheen.glsl"
#include "lib/layers/clearcoat.glsl"

// Dims every lobe that lies under a layer.
void cover(inout Surface s, float k) {
    scale_diffuse(s, k);
    s.specular = scale_fresnel(s.specular, vec3(k));
    s.specular_albedo *= k;
#ifdef LAYER_DIFFUSE_TRANSMISSION
    leaf_albedo *= k;
#endif
#ifdef LAYER_TRANSMISSION
    glass_albedo *= k;
#endif
}

// Call fetch_texels first.
Surface resolve_surface() {
    Surface s;
    read_geometry(s);
    read_inputs(s);
#ifdef LAYER_SPECULAR_GLOSSINESS
    specular_glossiness_inputs(s);
#endif
#ifdef LAYER_SPECULAR
    specular_inputs(s);
#endif
#ifdef LAYER_IRIDESCENCE
    iridescence_inputs(s);
#endif
    weigh_lobes(s);
#ifdef LAYER_ANISOTROPY
    anisotropy_surface(s);
#endif
#ifdef LAYER_DIFFUSE_TRANSMISSION
    diffuse_transmission_surface(s);
#endif
#ifdef LAYER_TRANSMISSION
    transmission_surface(s);
#endif
#ifdef LAYER_SHEEN
    cover(s, sheen_surface(s));
#endif
#ifdef LAYER_CLEARCOAT
    float under_coat = clearcoat_surface(s);
    cover(s, under_coat);
    s.emission *= under_coat;
#ifdef LAYER_SHEEN
    sheen_tint *= under_coat;
#endif
#endif

#if defined(UNLIT)
    s.emission = s.base_color;
#elif !defined(TRIANGLES) && !defined(SMOOTH)
#define UNLIT  // glTF: points and lines with no normals show their base colour and emission
    s.emission += s.base_color;
#endif
    return s;
}

// D·V of the base specular lobe.
float specular_lobe(Surface s, LightSample light, vec3 h, float nl) {
#ifdef LAYER_ANISOTROPY
    return anisotropy_lobe(s, light, h, nl);
#else
    return D_towards(s.n, h, lobe_alpha(square(s.roughness), s.blur + light.blur)) * V_light(nl, s.nv, s.roughness);
#endif
}

// BTDF·|nl| of the layers that light passes through.
vec3 transmitted(Surface s, LightSample light) {
    vec3 sum = vec3(0.0);
#ifdef LAYER_DIFFUSE_TRANSMISSION
    sum += diffuse_transmission_light(s, light);
#endif
#ifdef LAYER_TRANSMISSION
    sum += transmission_light(s, light);
#endif
    return sum;
}

// Article, "Practical application": BRDF·radiance·nl.
vec3 shade_light(Surface s, LightSample light) {
    vec3 h = unit(s.v + light.l);
    float nl = saturate(dot(s.n, light.l)), vh = saturate(dot(s.v, h));
    vec3 specular = specular_lobe(s, light, h, nl) * F_schlick(s.specular, vh) * highlight_share(light, s.roughness);
    // The sun is part of the environment, and enters the diffuse lobe as the rest of it does.
    vec3 diffuse = light.is_sun ? s.diffuse_albedo * sun_cosine(s.n) : (1.0 - F_schlick(s.leaving, vh)) * s.diffuse_color * nl;
    vec3 sum = diffuse / PI + specular * nl + transmitted(s, light);
#ifdef LAYER_SHEEN
    sum += sheen_light(s, h, nl);
#endif
#ifdef LAYER_CLEARCOAT
    sum += clearcoat_light(light, h);
#endif
    return sum * light.irradiance;
}

vec3 shade_punctual_lights(Surface s) {
    vec3 sum = vec3(0.0);
#ifdef LIGHTS
    for (int i = 0; i < int(u_light_count); i++) {
        LightSample light = sample_punctual(i, s.position);
        sum += shade_light(s, light) * punctual_shadow(i, s.shadow_origin, s.tangent_frame[2], s.face_normal, light.l, s.v);
    }
#endif
    return sum;
}

// Works out what hides the environment and its sun from the surface.
void find_occlusion(Surface s) {
    sun_visibility = sun_shadow(s.shadow_origin, s.tangent_frame[2], s.face_normal, s.v);
#ifdef OCCLUSION_SIDES
    const int back = OCCLUSION_SIDES - 1;
    vec4 open_share = gl_FrontFacing ? v_open[0] : v_open[back], around = gl_FrontFacing ? v_around[0] : v_around[back];
    Occlusion gathered = Occlusion(open_share.rgb, open_share.a, around.rgb, 0.0, around.a);
#ifdef SUN
    gathered.around_sun = gl_FrontFacing ? v_around_sun[0] : v_around_sun[back];
#endif
    occlude(s.occlusion, gathered, s.roughness, s.diffuse_albedo, s.specular_albedo);
#ifdef SUN
    // Near the terminator the shadow map sees only the surface itself, while part of a wide sun is still up.
    float height = dot(s.tangent_frame[2], u_sun_direction.xyz) / u_sun_direction.w;
    float on_horizon = saturate(min(1.0 - height, 2.0 + 2.0 * height));
    sun_visibility = mix(sun_visibility, max(sun_visibility, square(1.0 - gathered.blocked)), on_horizon);
#endif
#else
    occlude(s.occlusion);
#endif
}

vec3 shade_lights(Surface s) {
#ifdef SUN
    return shade_punctual_lights(s) + shade_light(s, sample_sun()) * sun_visibility;
#else
    return shade_punctual_lights(s);
#endif
}

// Article, "Spherical harmonics": (1 - m)·(1 - Fss)·c/π·E(n).
vec3 shade_diffuse_environment(Surface s) {
    vec3 sum = s.diffuse_albedo * incident_diffuse(s.n);
#ifdef LAYER_DIFFUSE_TRANSMISSION
    sum += diffuse_transmission_environment(s);
#endif
    return sum;
}

// Article, "Split sum": specular_map(reflection, r)·(F0·scale + bias).
vec3 shade_specular_environment(Surface s) {
    vec3 sum = s.specular_albedo * incident_specular(s.reflection, s.roughness);
#ifdef LAYER_TRANSMISSION
    sum += transmission_environment(s);
#endif
#ifdef LAYER_SHEEN
    sum += sheen_environment(s);
#endif
#ifdef LAYER_CLEARCOAT
    sum += clearcoat_environment(s);
#endif
    return sum;
}

// What a target holds: exposed, finite and premultiplied.
vec4 to_target(vec3 radiance, float alpha) { return vec4(clamp(radiance * u_exposure, 0.0, u_ceiling), 1.0) * alpha; }
