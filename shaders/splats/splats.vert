// A triangle round each projected splat. It has fewer vertices than a quad, which is what limits a software driver.
#include "splats/splat.glsl"

uniform sampler2D u_centres, u_axes_of_splats, u_colors, u_normals;  // from project.frag
noperspective out vec2 v_offset;  // in standard deviations
flat out vec4 v_tint;
flat out float v_depth;
#ifdef LABELS
flat out uvec2 v_labels;
flat out vec3 v_facing;
#endif

void main() {
    int index = gl_VertexID / 3, corner = gl_VertexID - 3 * index;
    vec2 offset = corner == 0 ? vec2(0.0, 2.0) : vec2(corner == 1 ? -sqrt(3.0) : sqrt(3.0), -1.0);
    vec4 centre = entry(u_centres, index);
    v_tint = entry(u_colors, index);
    v_offset = offset * splat_radius(v_tint.a);
    v_depth = centre.w;
    gl_Position = vec4(centre.xy + mat2(entry(u_axes_of_splats, index)) * offset, centre.z, 1.0);
#ifdef LABELS
    uvec2 drawn = entry(u_splat_order, u_first_splat + index).xy;
    uvec4 links = entry(u_splat_objects, 4 * int(drawn.y) + 3);
    v_labels = uvec2(links.x, drawn.x - links.z) + 1u;
    v_facing = entry(u_normals, index).xyz;
#endif
}
