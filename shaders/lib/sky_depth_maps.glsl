// Depth maps of the scene along many axes, each in one tile of an atlas. A texel holds the depth of the first surface
// from either end of its axis, so a tile tells what can see the sky, and how far away the blocker is.
#include "lib/math.glsl"

uniform int u_axis_count;
uniform int u_axis_columns;
uniform vec4 u_axes[128];
uniform vec4 u_axis_sphere;  // around the scene: centre and radius

mat3 axis_frame(int axis) { return frame_around(u_axes[axis].xyz); }

// From 0 to 1 within the tile; depth grows along the axis.
vec3 axis_tile_position(mat3 frame, vec3 position) {
    return (position - u_axis_sphere.xyz) * frame * (0.5 / u_axis_sphere.w) + 0.5;
}

vec2 axis_atlas_uv(int axis, vec2 in_tile) {
    return (vec2(axis % u_axis_columns, axis / u_axis_columns) + in_tile) / float(u_axis_columns);
}

vec3 axis_atlas_position(int axis, mat3 frame, vec3 position) {
    vec3 in_tile = axis_tile_position(frame, position);
    return vec3(axis_atlas_uv(axis, in_tile.xy), in_tile.z);
}

uniform sampler2D u_sky_depth_maps;

// To the first surface along the axis, from a position that has none behind it. It is negative where there is none.
float axis_blocker_distance(int axis, vec3 position) {
    vec3 at = axis_tile_position(axis_frame(axis), position);
    vec2 ends = textureLod(u_sky_depth_maps, axis_atlas_uv(axis, at.xy), 0.0).xy;
    float texel = float(u_axis_columns) / float(textureSize(u_sky_depth_maps, 0).x);  // a surface may lie in the floor
    bool is_blocked = all(lessThan(abs(at.xy - 0.5), vec2(0.499))) && ends.x + ends.y < 1.5 && 1.0 - ends.x > at.z - texel;
    return is_blocked ? max(ends.y - at.z, 0.0) * 2.0 * u_axis_sphere.w : -1.0;
}
