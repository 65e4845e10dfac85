// Cube maps, drawn as a strip of six faces in OpenGL's order, one above another, and equirectangular maps.
#include "lib/math.glsl"

// Not normalised. `at` runs from -1 to 1 across the face.
vec3 cube_direction(int face, vec2 at) {
    float side = (face & 1) == 0 ? 1.0 : -1.0;
    if (face < 2) return vec3(side, -at.y, -side * at.x);
    if (face < 4) return vec3(at.x, side, side * at.y);
    return vec3(side * at.x, -at.y, side);
}

// `pixel` is a position in the strip, in texels.
vec3 strip_direction(vec2 pixel, int side) {
    int face = int(pixel.y) / side;
    return cube_direction(face, (pixel - vec2(0, face * side)) * 2.0 / float(side) - 1.0);
}

// Solid angle per unit of a face's area, towards a direction from cube_direction.
float cube_density(vec3 direction) { return inversesqrt(dot(direction, direction)) / dot(direction, direction); }

vec2 equirect_uv(vec3 d) {
    float around = length(d.xz);
    return vec2(0.5 + (around > 0.0 ? atan(d.z, d.x) : 0.0) / (2.0 * PI), atan(around, d.y) / PI);
}
