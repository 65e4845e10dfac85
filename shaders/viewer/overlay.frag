// The selection outline, by dilating the selection's mask, over an analytic floor grid.
// The result is sRGB with straight alpha and has its top row first; the inputs have their bottom row first.
#include "lib/table.glsl"

uniform usampler2D u_objects_seen;  // ids, from 1

out vec4 o_color;

ivec2 input_texel(ivec2 pixel) {
    ivec2 last = textureSize(u_objects_seen, 0) - 1;
    return clamp(ivec2(pixel.x, last.y - pixel.y), ivec2(0), last);
}

int object_at(usampler2D objects, ivec2 pixel) { return int(texelFetch(objects, input_texel(pixel), 0).r); }

vec4 over(vec4 top, vec4 bottom) { return top + bottom * (1.0 - top.a); }  // premultiplied

#ifdef OUTLINE
uniform usampler2D u_selected;          // a flag for each id
uniform usampler2D u_objects_selected;  // ids, as if there were no other objects
uniform int u_width;
uniform vec3 u_color;

// Whether the selection is at a pixel at all, and whether it shows there.
vec2 mask(ivec2 pixel) {
    bool shows = entry(u_selected, object_at(u_objects_seen, pixel)).x != 0u;
    return vec2(shows || object_at(u_objects_selected, pixel) != 0, shows);
}

// Solid around what shows, and faint around what other surfaces hide.
vec4 outline(ivec2 pixel) {
    vec2 around = vec2(0.0);
    for (int y = -1; y <= 1; y++) {
        for (int x = -1; x <= 1; x++) {
            if (x != 0 || y != 0) around += mask(pixel + ivec2(x, y) * u_width) + mask(pixel + ivec2(x, y));
        }
    }
    vec2 edge = min(around / 2.0, 1.0) * (1.0 - mask(pixel));
    return vec4(u_color, 1.0) * max(0.55 * edge.x, edge.y);
}
#endif

#ifdef GRID
uniform sampler2D u_depths;                    // along the view axis
uniform mat3 u_ray_origins, u_ray_directions;  // from (x, y, 1); in cells, with the floor at y = 0
uniform float u_spacing;                       // of the cells, in the world
uniform vec2 u_world_origin;                   // its x and z
uniform vec3 u_axis_colors[2];                 // X and Z

// The coverage by lines that are about a pixel wide, which fade before they would alias.
float lines(vec2 place, vec2 footprint) {
    vec2 covered = clamp(1.0 - abs(fract(place + 0.5) - 0.5) / footprint, 0.0, 1.0);
    return max(covered.x, covered.y) * (1.0 - smoothstep(0.03, 0.3, max(footprint.x, footprint.y)));
}

vec4 grid(ivec2 pixel) {
    vec3 origin = u_ray_origins * vec3(gl_FragCoord.xy, 1.0), direction = u_ray_directions * vec3(gl_FragCoord.xy, 1.0);
    float t = -origin.y / (abs(direction.y) < 1e-9 ? 1e-9 : direction.y);
    vec2 place = origin.xz + t * direction.xz, footprint = max(fwidth(place), 1e-6);
    // The slack keeps it on top of a floor at its own height.
    float depth = texelFetch(u_depths, input_texel(pixel), 0).r * 1.002;
    if (t <= 0.0 || (object_at(u_objects_seen, pixel) != 0 && t * u_spacing > depth)) return vec4(0.0);
    float alpha = max(0.4 * lines(place, footprint), 0.75 * lines(place / 10.0, footprint / 10.0));
    // Light lines with a dark rim show on any background.
    float rim = 0.25 * lines(place, 2.0 * footprint);
    vec4 color = over(vec4(vec3(0.85), 1.0) * alpha, vec4(0.0, 0.0, 0.0, rim));
    vec2 on_axis = clamp(1.5 - abs(place - u_world_origin) / footprint, 0.0, 1.0);
    on_axis *= 1.0 - smoothstep(0.3, 3.0, max(footprint.x, footprint.y));
    return over(vec4(u_axis_colors[0], 1.0) * on_axis.y, over(vec4(u_axis_colors[1], 1.0) * on_axis.x, color));
}
#endif

void main() {
    vec4 color = vec4(0.0);
#ifdef GRID
    color = grid(ivec2(gl_FragCoord.xy));
#endif
#ifdef OUTLINE
    color = over(outline(ivec2(gl_FragCoord.xy)), color);
#endif
    o_color = vec4(color.rgb / max(color.a, 1e-6), color.a);
}
