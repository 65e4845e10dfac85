// PCSS on the shadow atlas. Fernando 2005, "Percentage-Closer Soft Shadows".
//
// In a view's own space, planes stay planes, and the penumbra's width is proportional to the difference in depth between
// blocker and receiver, for a perspective view too. So everything is done in that space. The search for blockers is done
// once, when a map is drawn: see passes/shadow_maps_penumbra.vert.
#include "lib/footprint.glsl"
#include "lib/frame.glsl"
#include "lib/sampling.glsl"
#include "lib/shadow_filter.glsl"

#ifdef SHADOW_TAPS
uniform sampler2DShadow u_shadow_tests;
uniform sampler2D u_shadow_extras;  // the penumbra maps; with TINTED_SHADOWS, the transmittance maps on their left
uniform vec2 u_shadow_atlas;        // a tile's side and a texel, in uv

#ifndef DITHER_PIXEL
#define DITHER_PIXEL picture_pixel()
#endif

// A light's views, from rendering/resources/shadow_views.py.
struct ShadowLight {
    vec4 place;  // their origin; 1 / the half width of the first, which for a perspective view is a slope
    vec4 axis;   // of the fitted views; w is the near plane, or the first cascade's depth per unit of length
    // The first tile; how many are fitted; each cascade's width over that of the one before, or 1 if a cube follows;
    // the penumbra's radius in half widths per unit of depth
    vec4 tiles;
    bool parallel;
};

struct ShadowTile {
    mat3 frame;    // z points away from the light
    vec3 p;        // the shaded point in that frame
    vec2 centre;   // in uv
    float scale;   // uv per unit of length at w = 1
    float depth;   // as ShadowLight.axis.w
    float spread;  // the penumbra's radius in texels per unit of depth
    bool parallel;
};

const float CUBE_SLOPE = 1.12, FITTED_SHARE = 0.85;  // as in shadow_views.py
const float MOST_TAPS = float(16 + SHADOW_TAPS);
const float CORNER_STEP = 4.0, CORNER_DEPTH = 32.0;  // texels

// The finest view that holds the position.
ShadowTile shadow_tile(ShadowLight light, vec3 position) {
    vec3 d = position - light.place.xyz, size = abs(d), aside = cross(d, light.axis.xyz) * light.place.w;
    bool is_fitted = light.tiles.y > 0.0 && length(aside) < FITTED_SHARE * dot(d, light.axis.xyz);
    bool in_cube = !light.parallel && light.tiles.z > 0.0 && !is_fitted;
    vec3 major = size.x >= max(size.y, size.z) ? vec3(1, 0, 0) : size.y >= size.z ? vec3(0, 1, 0) : vec3(0, 0, 1);
    float behind = float(dot(d, major) < 0.0);
    mat3 frame = frame_around(in_cube ? major * (1.0 - 2.0 * behind) : light.axis.xyz);
    vec3 p = d * frame;

    float ratio = light.tiles.z, extent = max3(abs(p) * vec3(light.place.ww / FITTED_SHARE, 2.0 * light.axis.w));
    float level = min(dot(step(vec3(1.0, ratio, ratio * ratio), vec3(extent)), vec3(light.parallel)), light.tiles.y - 1.0);
    float shrink = 1.0 / ((level > 0.5 ? ratio : 1.0) * (level > 1.5 ? ratio : 1.0) * (level > 2.5 ? ratio : 1.0));

    float index = light.tiles.x + (in_cube ? light.tiles.y + dot(major, vec3(0, 2, 4)) + behind : level);
    float side = u_shadow_atlas.x, along = (index + 0.5) * side, row = floor(along);
    float scale = 0.5 * side * (in_cube ? 1.0 / CUBE_SLOPE : light.place.w);
    return ShadowTile(frame, p, vec2(along - row, (row + 0.5) * side), scale * shrink, light.axis.w * shrink,
                      light.tiles.w * scale / u_shadow_atlas.y, light.parallel);
}

// u, v and depth. What lies beyond the far plane is behind all that the map holds.
vec3 to_atlas(ShadowTile tile, vec3 p) {
    float over_w = tile.parallel ? 1.0 : 1.0 / max(p.z, 1e-30);
    float depth = tile.parallel ? 0.5 + p.z * tile.depth : 1.0 - tile.depth * over_w;
    return vec3(tile.centre + p.xy * (over_w * tile.scale), min(depth, 0.999999));
}

// A texel's side in the world. Every margin is a number of texels, so none depends on the scale of the scene.
float texel_size(ShadowTile tile) { return u_shadow_atlas.y / tile.scale * (tile.parallel ? 1.0 : tile.p.z); }

float tile_reach() { return 0.5 * u_shadow_atlas.x - u_shadow_atlas.y; }

bool is_on_tile(ShadowTile tile, vec3 at) {
    return (tile.parallel || tile.p.z > 0.0) && all(lessThanEqual(abs(at.xy - tile.centre), vec2(tile_reach())));
}

// What glass and blended surfaces let through to `at`, from those that lie in front of `depth`.
vec3 shadow_tint(vec3 at, float depth) {
#ifdef TINTED_SHADOWS
    vec4 glass = textureLod(u_shadow_extras, at.xy * vec2(0.8, 1.0), 0.0);
    return depth > glass.a ? glass.rgb : vec3(1.0);
#else
    return vec3(1.0);
#endif
}

// One filtered tap, for points that no camera looks at directly. `normal` is of the surface, on either side.
vec3 hard_shadow(ShadowLight light, vec3 position, vec3 normal, vec3 l) {
    ShadowTile tile = shadow_tile(light, position);
    float nl = dot(normal, l);
    vec3 offset = texel_size(tile) * (sign(nl) * normal * (2.0 - abs(nl)) + 0.5 * l) * tile.frame;
    vec3 at = to_atlas(tile, tile.p + offset);
    vec3 lit = textureLod(u_shadow_tests, at, 0.0) * shadow_tint(at, to_atlas(tile, tile.p + 2.0 * offset).z);
    return is_on_tile(tile, at) ? lit : vec3(1.0);
}

// The penumbra's radius in texels, or -1 where no edge's penumbra reaches. The map holds four moments of the depths of
// the edges that reach a place. They are taken for two layers, of which only what lies in front of the receiver counts,
// and the nearer one most.
float penumbra(ShadowTile tile, vec3 at) {
#ifdef TINTED_SHADOWS
    at.xy = at.xy * vec2(0.2, 0.25) + vec2(0.8, 0.0);
#endif
    vec4 sums = textureLod(u_shadow_extras, at.xy, 0.0);
    vec3 m = sums.yzw / max(sums.x, 1e-30);
    float variance = max(m.y - m.x * m.x, 0.0);
    float skew = (m.z - m.x * (3.0 * variance + m.x * m.x)) / (2.0 * variance + 0.01 + 1e-4 * m.y);
    float apart = sqrt(skew * skew + variance + 1e-6);
    vec2 gaps = tile.spread * (at.z - (tile.parallel ? 0.5 : 1.0)) - m.x - skew + vec2(apart, -apart);
    vec2 shares = (apart + vec2(skew, -skew)) * saturate(4.0 * gaps - 0.2) * inversesqrt(max(gaps, 1.0));
    return sums.x > 0.0 ? dot(shares, gaps) / (shares.x + shares.y + 1e-4 * apart) : -1.0;
}

#ifndef VERTEX_SHADER
// The share of the light that reaches `position`. l points at the light, and v at the eye, if there is one.
vec3 soft_shadow(ShadowLight light, vec3 position, vec3 normal, vec3 face_normal, vec3 l, vec3 v) {
    ShadowTile tile = shadow_tile(light, position);
    float nl = dot(normal, l), face_nl = dot(face_normal, l), size = texel_size(tile), texel = u_shadow_atlas.y;
    vec3 p = tile.p + size * (sign(nl) * normal * (1.5 - abs(nl)) + 0.1 * l) * tile.frame, at = to_atlas(tile, p);

    // The receiver's own plane must not shadow it. Nearly edge-on, that plane is tilted towards the light.
    vec3 plane = ((face_nl < 0.0 ? -face_normal : face_normal) + l * max(0.15 - abs(face_nl), 0.0)) * tile.frame;
    vec2 descent = plane.xy * (tile.depth / tile.scale / (tile.parallel ? plane.z : dot(plane, p)));  // of depth, in uv
    float slope = texel * (abs(descent.x) + abs(descent.y)), depth = at.z - 0.5 * slope;

    // Far from any edge one tap will do. A count, unlike a branch, also saves a software driver the work.
    float found = penumbra(tile, at), radius = clamp(found, 1.4, WIDEST_PENUMBRA * u_shadow_atlas.x / texel);
    bool is_soft = found >= 0.0 && is_on_tile(tile, at);
#if !defined(LAYER_TRANSMISSION) && !defined(LAYER_DIFFUSE_TRANSMISSION)
    is_soft = is_soft && nl > -0.5;
#endif
    // Taps that lie a texel or a pixel apart blend smoothly. Only what is left between fewer ones is dithered.
    float pixel = max(footprint_width() / size, 1.0);
    float taps = is_soft ? clamp(3.0 * radius / max(0.4 * pixel, 1.0), 5.0, MOST_TAPS) : 1.0;
    vec2 jitter = vec2(dither(DITHER_PIXEL), dither(DITHER_PIXEL.yx)), along = vec2(radius * texel, 0.0);
#ifdef REFINED
    jitter = fract(jitter + u_pass * vec2(0.7548777, 0.5698403)), along = along.x * vec2(cos(u_pass), sin(u_pass));
#endif
    jitter = (jitter - 0.5) * max(5.0 * radius / taps - max(pixel, 1.8), 0.0);
    float out_step = is_soft ? 1.0 / taps : 0.0;
    // Outer taps pass over what is too low to hide the light from there, such as the other wall of a corner.
    float rise = size * tile.depth / (tile.parallel ? 1.0 : p.z * p.z);  // a texel's length, in depth
    float cone = max(0.15 * (found - 0.5) / max(tile.spread, 1e-6), 3.0 * rise);

    // In a corner the filter reaches through the wall. The line of sight is on this side of it, so a point a little
    // way along that line tells: if it lies just under a blocker, so does this one. Taps -2 and -1 test that.
    vec3 nearer = p + (CORNER_STEP * size * v) * tile.frame, corner = to_atlas(tile, nearer);
    float above = corner.z - min(CORNER_DEPTH * rise, 1.5 / max(tile.spread, 1e-6));  // where the shadow is hard
    float i = is_soft && min(nl, face_nl) > 0.0 ? -2.0 : 0.0, lit = 0.0, covered = 0.0;

    vec2 low = tile.centre - tile_reach(), high = tile.centre + tile_reach();
    jitter *= is_soft ? texel : 0.0;
    do {  // Vogel's disc. The last tap fades in, so that no contour shows where the count changes.
        float out_from_centre = sqrt(abs(i + 0.5) * out_step);
        vec2 offset = along * out_from_centre + jitter;
        vec3 tap = vec3(at.xy + offset, depth - max(dot(descent, offset), cone * out_from_centre));
        tap = i < 0.0 ? vec3(corner.xy, i < -1.0 ? above : corner.z) : tap;
        float open = textureLod(u_shadow_tests, vec3(clamp(tap.xy, low, high), tap.z), 0.0);
        covered += i < 0.0 ? open * (-3.0 - 2.0 * i) : 0.0;
        lit += i < 0.0 ? 0.0 : open * min(taps - i, 1.0);
        along = i < 0.0 ? along : GOLDEN_TURN * along;
    } while (++i < taps);

    lit = min(lit / taps, 1.0 - covered);
    return is_on_tile(tile, at) ? lit * shadow_tint(at, at.z - 2.0 * rise - slope) : vec3(1.0);
}
#endif
#endif
