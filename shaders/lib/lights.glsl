// Point, spot and directional lights, as in KHR_lights_punctual; suns; and area lights.
// rendering/resources/lights.py fills the table.
#include "lib/frame.glsl"
#include "lib/ltc.glsl"
#include "lib/shadow_maps.glsl"
#include "lib/surface.glsl"
#include "lib/table.glsl"

uniform samplerBuffer u_lights;
uniform ivec2 u_light_ends;  // of the punctual lights, and of the area lights that follow them

const float POINT = 0.0, SPOT = 1.0, DIRECTIONAL = 2.0, AREA = 3.0, SUN_LIGHT = 4.0;  // the kinds
// A light's entries.
const int LIGHT_PLACE = 0;    // its position, or the direction towards it; its kind
const int LIGHT_COLOR = 1;    // and 1 / range²
const int LIGHT_SHAPE = 2;    // a cone, whose dot product with (l, 1) is the ramp; or half of a rectangle's width
const int LIGHT_SIZE = 3;     // half of a rectangle's height; the radius for shadows, if far away at a distance of 1
const int LIGHT_SHADOWS_AT = 4;  // y is 1 if it casts any, and z and w are the radii of its bulb: see resources/bulbs.py
const int LIGHT_VIEWS = 5;    // a ShadowLight of three

vec4 light_entry(int light, int which) { return entry(u_lights, 8 * light + which); }

bool is_far_away(int light) {
#if defined(NEAR_LIGHTS) && defined(FAR_LIGHTS)
    float kind = light_entry(light, LIGHT_PLACE).w;
    return kind == DIRECTIONAL || kind == SUN_LIGHT;
#elif defined(FAR_LIGHTS)
    return true;
#else
    return false;
#endif
}

// Light arriving at a point.
struct LightSample {
    Incoming from;
    vec3 irradiance;     // on a surface that faces it
    float distance;      // 0 for one that is far away
};

// A surface that is smoother than the sun is wide shows the sun's own texels. A rougher one is lit by it as a light.
float sun_roughness() { return min(1.0 / u_environment.w, sqrt(u_sun.w)); }

LightSample sample_punctual(int light, vec3 position) {
    vec4 place = light_entry(light, LIGHT_PLACE), color = light_entry(light, LIGHT_COLOR);
    float is_near = float(!is_far_away(light));
    vec3 to_light = place.xyz - position * is_near;
    float distance2 = max(dot(to_light, to_light), 1e-30);
    Incoming from = Incoming(to_light * inversesqrt(distance2), true, 0.0, 0.0);
#ifdef SUN
    // The strongest comes first. The others stay in level 0 of the specular map.
    if (place.w == SUN_LIGHT) from.radius = light_entry(light, LIGHT_SIZE).w, from.sun_roughness = light == 0 ? sun_roughness() : 1.0 / u_environment.w;
#endif
#ifndef NEAR_LIGHTS
    return LightSample(from, color.rgb, 0.0);
#endif
    float falloff = saturate(1.0 - square(distance2 * color.w)) / distance2;
    float ramp = saturate(dot(light_entry(light, LIGHT_SHAPE), vec4(from.l, 1.0)));
    return LightSample(from, color.rgb * falloff * ramp * ramp, sqrt(distance2) * is_near);
}

#ifdef AREA_LIGHTS
// As seen from a position. It is black from behind.
Rectangle area_light(int light, vec3 position) {
    vec3 centre = light_entry(light, LIGHT_PLACE).xyz - position;
    mat2x3 halves = mat2x3(light_entry(light, LIGHT_SHAPE).xyz, light_entry(light, LIGHT_SIZE).xyz);
    vec4 color = light_entry(light, LIGHT_COLOR);
    bool is_front = dot(cross(unit(halves[0]), unit(halves[1])), centre) > 0.0;
    return Rectangle(centre, halves, is_front ? color.rgb * saturate(1.0 - square(dot(centre, centre) * color.w)) : vec3(0.0));
}
#endif

#ifdef SHADOW_TAPS
// A light with no views has no width.
ShadowLight light_views(int light) {
    return ShadowLight(light_entry(light, LIGHT_VIEWS), light_entry(light, LIGHT_VIEWS + 1), light_entry(light, LIGHT_VIEWS + 2), is_far_away(light));
}
#endif

// Each returns the share of the light that arrives. The hard one takes one tap and needs no camera.
vec3 light_shadow_hard(int light, vec3 position, vec3 normal, vec3 l) {
#ifdef SHADOW_TAPS
    ShadowLight views = light_views(light);
    return views.place.w > 0.0 ? hard_shadow(views, position, normal, l) : vec3(1.0);
#else
    return vec3(1.0);
#endif
}

#ifndef VERTEX_SHADER
vec3 light_shadow_soft(int light, vec3 position, vec3 normal, vec3 face_normal, vec3 l, vec3 v) {
#ifdef SHADOW_TAPS
    ShadowLight views = light_views(light);
    vec3 lit = soft_shadow(views, position, normal, face_normal, l, v);
    return views.place.w > 0.0 ? lit : vec3(1.0);
#else
    return vec3(1.0);
#endif
}
#endif
