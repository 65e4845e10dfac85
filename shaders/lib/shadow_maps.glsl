// PCSS on the shadow atlas. Fernando 2005, "Percentage-Closer Soft Shadows".
//
// In an atlas view's own space, planes stay planes, and the penumbra's width is proportional to the difference in
// depth between blocker and receiver, for a perspective view too. So everything is done in that space.
#include "lib/frame.glsl"
#include "lib/sampling.glsl"

#ifdef SHADOW_TAPS
uniform sampler2D u_shadow_depths;
uniform sampler2DShadow u_shadow_tests;

#ifndef DITHER_PIXEL
#define DITHER_PIXEL picture_pixel()
#endif

const int SEARCH_TAPS = SHADOW_TAPS * 3 / 4;
const float CORNER_STEP = 4.0, CORNER_DEPTH = 32.0;  // texels
const mat2 GOLDEN_TURN = mat2(cos(GOLDEN_ANGLE), sin(GOLDEN_ANGLE), -sin(GOLDEN_ANGLE), cos(GOLDEN_ANGLE));

// How the depth of a plane through `at` changes with u and v.
vec2 depth_gradient(ShadowView view, vec3 at, vec3 plane_normal) {
    mat3 tangents = frame_around(plane_normal);
    vec4 a = view.to_atlas * vec4(tangents[0], 0.0), b = view.to_atlas * vec4(tangents[1], 0.0);
    vec3 normal = cross(unit(a.xyz - at * a.w), unit(b.xyz - at * b.w));
    return -normal.xy / normal.z;
}

// One filtered tap, for points that no camera looks at directly. `normal` is of the surface, on either side.
vec3 hard_shadow(ShadowView view, vec3 position, vec3 normal, vec3 l) {
    float nl = dot(normal, l);
    float texel_size = view.sizes.z * (view.to_atlas * vec4(position, 1.0)).w;
    vec4 clip = view.to_atlas * vec4(position + texel_size * (sign(nl) * normal * (2.0 - abs(nl)) + 0.5 * l), 1.0);
    vec3 at = clip.xyz / clip.w;
    bool outside = clip.w <= 0.0 || at.xy != clamp(at.xy, view.bounds.xy, view.bounds.zw);
    return vec3(outside ? 1.0 : textureLod(u_shadow_tests, vec3(at.xy, min(at.z, 0.999999)), 0.0));
}

// The share of the light that reaches `position`. l points at the light, and v at the eye, if there is one.
float shadow(ShadowView view, vec3 position, vec3 normal, vec3 face_normal, vec3 l, vec3 v) {
    // Every margin is a number of texels, so none depends on the scale of the scene.
    float nl = dot(normal, l);
    float texel_size = view.sizes.z * (view.to_atlas * vec4(position, 1.0)).w;
    position += texel_size * (sign(nl) * normal * (1.5 - abs(nl)) + 0.1 * l);
    vec4 clip = view.to_atlas * vec4(position, 1.0);
    vec3 at = clip.xyz / clip.w;
    bool outside = clip.w <= 0.0 || at.xy != clamp(at.xy, view.bounds.xy, view.bounds.zw);

    // The receiver's own plane must not shadow it. Nearly edge-on, that plane is tilted towards the light.
    vec3 plane = dot(face_normal, l) < 0.0 ? -face_normal : face_normal;
    vec2 gradient = depth_gradient(view, at, normalize(plane + l * max(0.15 - dot(plane, l), 0.0)));
    float spread = view.sizes.x, texel = view.sizes.y;
    float depth = min(at.z - 0.5 * texel * (abs(gradient.x) + abs(gradient.y)), 0.999999);

    float turn = 2.0 * PI * dither(DITHER_PIXEL);
    vec2 along = vec2(cos(turn), sin(turn));
    mat2 rotation = mat2(along, -along.y, along.x);
    float widest = 0.15 * (view.bounds.z - view.bounds.x);

    // Blockers count if they are inside the cone towards the light. Taps crowd the centre, to find near ones.
    float reach = clamp(spread * min(at.z, view.sizes.w / clip.w), texel, widest), gaps = 0.0, found = 0.0;
    for (int i = 0; i < SEARCH_TAPS; i++) {
        float radius = reach * square(float(i) / float(SEARCH_TAPS - 1));
        vec2 offset = rotation * vec2(cos(float(i) * GOLDEN_ANGLE), sin(float(i) * GOLDEN_ANGLE)) * radius;
        float gap = depth - textureLod(u_shadow_depths, clamp(at.xy + offset, view.bounds.xy, view.bounds.zw), 0.0).r;
        float blocks = float(gap > max(-dot(gradient, offset), 0.0) && gap * spread + texel > 0.8 * radius);
        gaps += gap * blocks;
        found += blocks;
    }
    float gap = gaps / max(found, 1.0);
    float radius = clamp(spread * gap, texel, widest), lit = 0.0;
    // Vogel's disc, with fewer taps where it is small, and in the open its centre alone. A count, unlike a branch,
    // also saves a software driver the work.
    int taps = found > 0.0 ? int(min(0.5 * radius / texel, 1.0) * float(SHADOW_TAPS)) : 1;
    for (int i = 0; i < taps; i++) {
        float out_from_centre = sqrt((float(i) + 0.5) / float(taps)) * min(found, 1.0);
        vec2 offset = along * (out_from_centre * radius);
        along = GOLDEN_TURN * along;
        float margin = max(-dot(gradient, offset), 0.3 * gap * out_from_centre);
        lit += texture(u_shadow_tests, vec3(clamp(at.xy + offset, view.bounds.xy, view.bounds.zw), depth - margin));
    }

    // In a corner the filter reaches through the wall. The line of sight is on this side of it, so a point a little
    // way along that line tells: if it lies just under a blocker, so does this one.
    vec4 nearer = clip + view.to_atlas * vec4(CORNER_STEP * texel_size * v, 0.0);
    vec4 above = nearer + view.to_atlas * vec4(CORNER_DEPTH * texel_size * l, 0.0);
    vec2 uv = clamp(nearer.xy / nearer.w, view.bounds.xy, view.bounds.zw);
    float covered = texture(u_shadow_tests, vec3(uv, above.z / above.w))
                  - texture(u_shadow_tests, vec3(uv, min(nearer.z / nearer.w, 0.999999)));
    return outside ? 1.0 : min(lit / float(taps), 1.0 - covered * float(min(nl, dot(face_normal, l)) > 0.0));
}
#endif
