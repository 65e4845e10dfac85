// Point, spot and directional lights, as in KHR_lights_punctual. rendering/resources/lights.py fills the table.
#include "lib/frame.glsl"
#include "lib/shadow_maps.glsl"
#include "lib/table.glsl"

// Four entries for each light, then six for each shadow view.
uniform sampler2D u_lights;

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

#ifdef LIGHT_SHADOWS
// The light's view that holds the direction -l. Returns false if the light casts no shadows.
bool punctual_view(int light, vec3 l, out ShadowView view) {
    vec2 views = entry(u_lights, 4 * light + 3).xy;  // the first view's entry, and how many: 0, 1 or 6
    vec3 size = abs(l);
    int axis = size.x >= max(size.y, size.z) ? 0 : size.y >= size.z ? 1 : 2;
    int at = int(views.x) + (views.y > 1.0 ? 6 * (2 * axis + int(l[axis] > 0.0)) : 0);
    mat4 to_atlas = mat4(entry(u_lights, at), entry(u_lights, at + 1), entry(u_lights, at + 2), entry(u_lights, at + 3));
    view = ShadowView(to_atlas, entry(u_lights, at + 4), entry(u_lights, at + 5));
    return views.y > 0.0;
}
#endif

float punctual_shadow(int light, vec3 position, vec3 normal, vec3 face_normal, vec3 l, vec3 v) {
#ifdef LIGHT_SHADOWS
    ShadowView view;
    return punctual_view(light, l, view) ? shadow(view, position, normal, face_normal, l, v) : 1.0;
#else
    return 1.0;
#endif
}

vec3 punctual_shadow_hard(int light, vec3 position, vec3 normal, vec3 l) {
#ifdef LIGHT_SHADOWS
    ShadowView view;
    return punctual_view(light, l, view) ? hard_shadow(view, position, normal, l) : vec3(1.0);
#else
    return vec3(1.0);
#endif
}

float sun_shadow(vec3 position, vec3 normal, vec3 face_normal, vec3 v) {
#if defined(SUN) && defined(SHADOW_TAPS)
    return shadow(u_sun_shadow, position, normal, face_normal, u_sun_direction.xyz, v);
#else
    return 1.0;
#endif
}

vec3 sun_shadow_hard(vec3 position, vec3 normal) {
#if defined(SUN) && defined(SHADOW_TAPS)
    return hard_shadow(u_sun_shadow, position, normal, u_sun_direction.xyz);
#else
    return vec3(1.0);
#endif
}
