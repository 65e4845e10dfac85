// The blocker search of PCSS, turned round: each cell of a shadow map that holds an edge is drawn as a point as wide as
// that edge's penumbra. After Wyman and Hansen 2003, "Penumbra Maps: Approximate Soft Shadows in Real-Time".
#include "lib/shadow_tile.glsl"

uniform ivec2 u_first_cell;   // of the target
uniform ivec3 u_cells;        // the first one to search, and how many to a row
uniform float u_zero_depth;   // the moments are taken about it
flat out vec3 v_disc;         // its centre and radius, in cells
flat out vec2 v_edge;         // its depth, as a radius in texels, and its weight

const int CELL = 8;
const float LARGEST_DISC = 31.9;     // some drivers draw no point wider than 64
const float CREASE = 0.25;           // the least change of slope that counts

// Two rows and two columns through the cell.
vec4 lines(ivec2 corner, int i) {
    return vec4(tile_depth(corner + ivec2(i, 1)), tile_depth(corner + ivec2(i, 5)),
                tile_depth(corner + ivec2(1, i)), tile_depth(corner + ivec2(5, i)));
}

void main() {
    int cells = u_tile.z / CELL;
    ivec2 cell = u_cells.xy + ivec2(gl_VertexID % u_cells.z, gl_VertexID / u_cells.z);
    vec4 before = lines(cell * CELL, -1), here = lines(cell * CELL, 0);
    float bend = 0.0, near = 1.0, far = 1.0;
    for (int i = 1; i <= CELL; i++) {
        vec4 after = lines(cell * CELL, i), bends = abs(before - 2.0 * here + after);
        vec4 nears = min(min(before, here), after), fars = max(max(before, here), after);
        for (int k = 0; k < 4; k++) {
            if (bends[k] > bend) bend = bends[k], near = nears[k], far = fars[k];
        }
        before = here, here = after;
    }
    float radius = clamp(u_spread * (min(far, u_farthest) - near), 0.0, WIDEST_PENUMBRA * float(u_tile.z));
    v_disc = vec3(vec2(u_first_cell + cell) + 0.5, min(radius / float(CELL) + 1.1, LARGEST_DISC));
    // Narrow penumbrae weigh most, as they are the nearest. A crease has none, and only asks for a filter.
    float is_step = saturate(0.5 * bend / depth_step(near) - 0.75);
    v_edge = vec2(u_spread * (near - u_zero_depth), (square(min(4.0 * radius, 1.0) * is_step) + 1e-5) / square(v_disc.z));
    bool is_edge = bend > CREASE * depth_step(near) + 4e-7;
    gl_Position = vec4((vec2(cell) + 0.5) / float(cells) * 2.0 - 1.0, is_edge ? 0.0 : 2.0, 1.0);
    gl_PointSize = 2.0 * floor(v_disc.z) + 1.0;
}
