// Depth maps of the scene along many axes, each in one tile of an atlas. A texel holds the depth of the first surface
// from either end of its axis, so one tile tells what can see the sky in two opposite directions.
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

// Whether something lies further along the axis (x), and further against it (y), than this position.
vec2 axis_blocked(int axis, vec3 position) {
    vec3 at = axis_tile_position(axis_frame(axis), position);
    vec2 ends = textureLod(u_sky_depth_maps, axis_atlas_uv(axis, at.xy), 0.0).xy;
    float inside = float(all(lessThan(abs(at.xy - 0.5), vec2(0.499))) && ends.x + ends.y < 1.5);
    return inside * vec2(lessThan(ends, vec2(1.0 - at.z, at.z)));
}

// A texel's side, in the world.
float axis_texel() { return 2.0 * u_axis_sphere.w * float(u_axis_columns) / float(textureSize(u_sky_depth_maps, 0).x); }
