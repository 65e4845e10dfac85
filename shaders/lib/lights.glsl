// Point, spot and directional lights, as in KHR_lights_punctual. rendering/resources/lights.py fills the table.
#include "lib/frame.glsl"
#include "lib/shadow_maps.glsl"
#include "lib/table.glsl"

// Four entries for each light, then a ShadowLight of three for each. In a light's fourth, y is 1 if it casts
// shadows, and z and w are the two radii of its bulb: see rendering/resources/bulbs.py.
uniform samplerBuffer u_lights;
uniform vec4 u_sun_views[3];

// Light arriving at a point.
struct LightSample {
    vec3 l;
    vec3 irradiance;     // on a surface that faces it
    float distance;      // 0 for a directional light
    float blur;          // added to alpha², for a source that is not a point
    bool is_sun;
};

LightSample sample_punctual(int light, vec3 position) {
    vec4 place = entry(u_lights, 4 * light);      // w = 0: xyz points at a directional light
    vec4 color = entry(u_lights, 4 * light + 1);  // w: 1 / range²
    vec4 cone = entry(u_lights, 4 * light + 2);   // its dot product with (l, 1) is the ramp
    vec3 to_light = place.xyz - position * place.w;
    float distance2 = max(dot(to_light, to_light), 1e-30);
    vec3 l = to_light * inversesqrt(distance2);
    float falloff = saturate(1.0 - square(distance2 * color.w)) / distance2;
    return LightSample(l, color.rgb * falloff * square(saturate(dot(cone, vec4(l, 1.0)))), sqrt(distance2) * place.w, 0.0, false);
}

// A disc of radius θ spreads half vectors over θ/2, with a median of θ/(2√2); GGX's median is alpha.
LightSample sample_sun() { return LightSample(u_sun_direction.xyz, u_sun_irradiance.rgb, 0.0, square(u_sun_direction.w) / 8.0, true); }

// The clamped cosine, averaged over the sun's disc as it sinks below the horizon.
float sun_cosine(vec3 n) {
    float nl = dot(n, u_sun_direction.xyz), radius = u_sun_direction.w;
    return max(nl, 0.0) + square(max(radius - abs(nl), 0.0)) / (4.0 * radius);
}

#ifdef SHADOW_TAPS
ShadowLight sun_views() { return ShadowLight(u_sun_views[0], u_sun_views[1], u_sun_views[2], true); }

// The sign of the depth tells the kind. A light with no views has no width.
ShadowLight punctual_views(int light) {
    int at = 4 * int(u_light_count) + 3 * light;
    vec4 axis = entry(u_lights, at + 1);
#ifdef DIRECTIONAL_SHADOWS
    bool parallel = axis.w < 0.0;
#else
    const bool parallel = false;
#endif
    return ShadowLight(entry(u_lights, at), vec4(axis.xyz, abs(axis.w)), entry(u_lights, at + 2), parallel);
}
#endif

// Each returns the share of the light that arrives. The hard ones take one tap and need no camera.
vec3 punctual_shadow_hard(int light, vec3 position, vec3 normal, vec3 l) {
#ifdef LIGHT_SHADOWS
    ShadowLight views = punctual_views(light);
    return views.place.w > 0.0 ? hard_shadow(views, position, normal, l) : vec3(1.0);
#else
    return vec3(1.0);
#endif
}

vec3 sun_shadow_hard(vec3 position, vec3 normal) {
#if defined(SUN) && defined(SHADOW_TAPS)
    return hard_shadow(sun_views(), position, normal, u_sun_direction.xyz);
#else
    return vec3(1.0);
#endif
}

#ifndef VERTEX_SHADER
vec3 punctual_shadow_soft(int light, vec3 position, vec3 normal, vec3 face_normal, vec3 l, vec3 v) {
#ifdef LIGHT_SHADOWS
    ShadowLight views = punctual_views(light);
    vec3 lit = soft_shadow(views, position, normal, face_normal, l, v);
    return views.place.w > 0.0 ? lit : vec3(1.0);
#else
    return vec3(1.0);
#endif
}

vec3 sun_shadow_soft(vec3 position, vec3 normal, vec3 face_normal, vec3 v) {
#if defined(SUN) && defined(SHADOW_TAPS)
    return soft_shadow(sun_views(), position, normal, face_normal, u_sun_direction.xyz, v);
#else
    return vec3(1.0);
#endif
}
#endif
