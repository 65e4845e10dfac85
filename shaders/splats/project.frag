// One splat for each texel: its ellipse in the picture, and its colour for this eye.
// Zwicker, Pfister, van Baar and Gross 2001, "EWA Volume Splatting".
#include "lib/tonemap.glsl"
#include "splats/splat.glsl"

uniform sampler2D u_splat_shapes;     // centre and opacity, rotation, scales
uniform sampler2D u_splat_harmonics;  // red's coefficients, then green's, then blue's
uniform int u_splat_count;
uniform mat4 u_to_clip;
uniform vec2 u_picture_size;
uniform float u_least_angle;          // see rendering/splats/sorting.py
uniform vec4 u_splat_section;
layout(location = 0) out vec4 o_centre;  // normalised device coordinates, and the distance along the view axis
layout(location = 1) out vec4 o_axes;    // two of the ellipse, out to its radius
layout(location = 2) out vec4 o_color;   // and opacity
#ifdef LABELS
layout(location = 3) out vec4 o_normal;
#endif

const int WIDTH = (COEFFICIENTS + 3) / 4;
const float LOW_PASS = 0.3;   // pixels²; trainers add it, so that no splat falls between pixels
const float GUARD_BAND = 1.3; // further out, the projection's Jacobian would smear a splat over the picture

mat3 rotation(vec4 q) {
    q *= sqrt(2.0 / max(dot(q, q), 1e-30));
    return mat3(1.0 - q.y * q.y - q.z * q.z, q.x * q.y + q.w * q.z, q.x * q.z - q.w * q.y,
                q.x * q.y - q.w * q.z, 1.0 - q.x * q.x - q.z * q.z, q.y * q.z + q.w * q.x,
                q.x * q.z + q.w * q.y, q.y * q.z - q.w * q.x, 1.0 - q.x * q.x - q.y * q.y);
}

// The real spherical harmonics up to degree 3, with the Condon-Shortley phase.
mat4 harmonics(vec3 d) {
    float x = d.x, y = d.y, z = d.z, xx = x * x, yy = y * y, zz = z * z;
    return mat4(0.28209479, -0.48860251 * y, 0.48860251 * z, -0.48860251 * x,
                1.09254843 * x * y, -1.09254843 * y * z, 0.31539157 * (3.0 * zz - 1.0), -1.09254843 * x * z,
                0.54627422 * (xx - yy), -0.59004359 * y * (3.0 * xx - yy), 2.89061144 * x * y * z, -0.45704580 * y * (5.0 * zz - 1.0),
                0.37317633 * z * (5.0 * zz - 3.0), -0.45704580 * x * (5.0 * zz - 1.0), 1.44530572 * z * (xx - yy), -0.59004359 * x * (xx - 3.0 * yy));
}

vec3 splat_color(ivec2 place, vec3 direction) {
    mat4 basis = harmonics(direction);
    vec3 sum = vec3(0.5);
    for (int channel = 0; channel < 3; channel++) {
        for (int i = 0; i < WIDTH; i++) {
            sum[channel] += dot(basis[i], texelFetch(u_splat_harmonics, ivec2((3 * place.x + channel) * WIDTH + i, place.y), 0));
        }
    }
    return clamp(sum, 0.0, 1e4);
}

void main() {
    int index = int(gl_FragCoord.y) * 4096 + int(gl_FragCoord.x);
    uvec2 drawn = entry(u_splat_order, u_first_splat + min(index, u_splat_count - 1)).xy;
    int record = 4 * int(drawn.y);
    uvec4 links = entry(u_splat_objects, record + 3);
    mat4x3 to_world = transpose(mat3x4(uintBitsToFloat(entry(u_splat_objects, record)),
                                       uintBitsToFloat(entry(u_splat_objects, record + 1)),
                                       uintBitsToFloat(entry(u_splat_objects, record + 2))));
    int splat = int(drawn.x - links.z + links.y);
    ivec2 place = ivec2(splat % SPLAT_COLUMNS, splat / SPLAT_COLUMNS), texel = place * ivec2(3, 1);
    vec4 stored = texelFetch(u_splat_shapes, texel, 0);
    vec3 centre = to_world * vec4(stored.xyz, 1.0), scales = texelFetch(u_splat_shapes, texel + ivec2(2, 0), 0).xyz;
    mat3 turned = mat3(to_world) * rotation(texelFetch(u_splat_shapes, texel + ivec2(1, 0), 0));
    mat3 axes = mat3(turned[0] * scales.x, turned[1] * scales.y, turned[2] * scales.z);
    float size = sqrt(dot(axes[0], axes[0]) + dot(axes[1], axes[1]) + dot(axes[2], axes[2]));
    axes *= max(u_least_angle * distance(u_eye.xyz, centre * u_eye.w) / max(size, 1e-18), 1.0);

    vec4 clip = u_to_clip * vec4(centre, 1.0);
    vec3 device = clip.xyz / clip.w;
    vec2 half_tile = 0.5 * u_splat_tile.zw, middle = 0.5 * u_picture_size - u_splat_tile.xy - half_tile;
    vec2 guard = 0.5 * GUARD_BAND * u_picture_size, at = clamp(device.xy * half_tile, middle - guard, middle + guard);
    mat3x4 moves = mat3x4(u_to_clip) * axes;
    mat3 rows = transpose(mat3(moves[0].xyw, moves[1].xyw, moves[2].xyw));
    vec3 dx = (rows[0] * half_tile.x - rows[2] * at.x) / clip.w, dy = (rows[1] * half_tile.y - rows[2] * at.y) / clip.w;

    // The covariance in pixels is L·Lᵀ, with L lower triangular. The cross product keeps a needle's determinant exact.
    float xx = dot(dx, dx) + LOW_PASS, xy = dot(dx, dy);
    float determinant = dot(cross(dx, dy), cross(dx, dy)) + LOW_PASS * (xx + dot(dy, dy));
    vec4 ellipse = vec4(xx, xy, 0.0, sqrt(determinant)) * inversesqrt(xx) * splat_radius(stored.w) / half_tile.xyxy;
    bool is_seen = clip.w > 0.0 && abs(device.z) <= 1.0 && dot(u_splat_section, vec4(centre, -1.0)) <= 0.0
                && all(lessThan(abs(device.xy), 1.0 + vec2(ellipse.x, length(ellipse.yw)))) && ellipse.w < 1e6;
    o_centre = is_seen ? vec4(device, dot(u_depth_plane, vec4(centre, 1.0))) : vec4(0.0, 0.0, 2.0, 0.0);
    o_axes = is_seen ? ellipse : vec4(0.0);

    vec3 v = towards_eye(centre), color = vec3(0.0);
#ifndef DEPTHS
    color = splat_color(place, unit(-v * mat3(unit(to_world[0]), unit(to_world[1]), unit(to_world[2]))));
#endif
#if defined(SRGB) && defined(LABELS)
    color = links.w > 0u ? color : decode_srgb(color);
#elif defined(SRGB)
    color = links.w > 0u ? encode_srgb(color) : color;
#endif
    o_color = vec4(color, stored.w);
#ifdef LABELS
    int thinnest = scales.z <= min(scales.x, scales.y) ? 2 : int(scales.y < scales.x);
    vec3 normal = unit(cross(unit(turned[(thinnest + 1) % 3]), unit(turned[(thinnest + 2) % 3])));
    o_normal = vec4(faceforward(normal, -v, normal), 0.0);
#endif
}
