// Where a layer of the screen-space targets lies. These are uniforms, handed on for the reason in lib/frame.glsl.
#include "lib/frame.glsl"

flat VARYING mat3 v_ray_starts, v_ray_steps;  // from (x, y, 1) in texels to a point at depth 0, and to a unit of depth
flat VARYING ivec2 v_texel_origin;            // of this tile in the whole picture
flat VARYING vec2 v_texel_size;
flat VARYING float v_cell;                    // of the surfels; 0 in a layer with only mirrors and glass
flat VARYING ivec4 v_texel_bounds;            // the first and the last texel of this layer
