// The surface that a rasterised fragment shows.
#include "lib/footprint.glsl"
#include "lib/frame.glsl"
#include "lib/material.glsl"
#include "lib/layers.glsl"

// Flat facets shadow one another where the smooth surface that they stand for is still lit. A facet that is turned
// by δ from the smooth normal lies about R·δ² under that surface, and the derivatives give its radius R.
float facet_depth(vec3 n, vec3 face_normal) {
#if defined(SMOOTH) && defined(TRIANGLES)
    vec3 dx = position_dx, dy = position_dy, nx = dFdx(n), ny = dFdy(n);
    float pixel = sqrt(dot(dx, dx) + dot(dy, dy));
    float radius = pixel * inversesqrt(dot(nx, nx) + dot(ny, ny) + 1e-5);
    return radius * min(2.0 - 2.0 * abs(dot(n, face_normal)), 0.04);
#else
    return 0.0;
#endif
}

vec3 shadow_origin;         // the position, offset to where the smooth surface would be
vec3 anchor_dx, anchor_dy;  // as position_dx and position_dy, at the anchor pose

void read_geometry(inout Surface s) {
    take_footprint(v_position);
#ifdef ANCHORS
    anchor_dx = position_dx + dFdx(v_anchor.xyz), anchor_dy = position_dy + dFdy(v_anchor.xyz);
#endif
#ifdef MULTISAMPLED
    s.position = v_inside.xyz / v_inside.w;
#else
    s.position = v_position;
#endif
    s.v = towards_eye(s.position);
#ifdef TRIANGLES
    s.face_normal = unit(cross(unit(position_dx), unit(position_dy)));
#else
    s.face_normal = s.v;
#endif
    float side = 1.0;
#ifdef TRIANGLES
    side = gl_FrontFacing ? 1.0 : -1.0;
#elif defined(POINTS) && defined(SMOOTH)
    side = dot(v_normal, s.v) < 0.0 ? -1.0 : 1.0;
#endif
#ifdef SMOOTH
    vec3 n = unit(v_normal) * side;
#else
    vec3 n = s.face_normal;
#endif
    shadow_origin = s.position + n * facet_depth(n, s.face_normal);
    s.normal = n, s.is_front = side > 0.0, s.least_roughness = 0.0, s.scale = 1.0;
#ifdef LAYER_VOLUME
    s.scale = length(n * v_axes);  // how the node scales the distance between planes across n
#endif
#ifdef HAS_TANGENTS
    // As MikkTSpace bakes it: the interpolated tangent is not made orthogonal again.
    s.tangent_frame = mat3(v_tangent.xyz * side, cross(n, v_tangent.xyz) * (v_tangent.w < 0.0 ? -1.0 : 1.0), n);
#else
    s.tangent_frame = frame_around(n);
#endif
#if defined(NORMAL_TEXTURE) && defined(HAS_TANGENTS)
    n = mapped_normal(s.tangent_frame, texels[NORMAL_TEXTURE], factor(NORMAL_SCALE).x);
#endif
    s.n = n, s.spread = normal_spread(n);
}

#ifdef ROUGHNESS
// Its shape and its inputs. Call fetch_texels first.
Surface read_surface() {
    Surface s;
    read_geometry(s);
#ifdef UNLIT
    s.unlit = true;
#else
    s.unlit = false;
#endif
    read_inputs(s, vertex_color().rgb);
#if !defined(UNLIT) && !defined(TRIANGLES) && !defined(SMOOTH)
#define UNLIT  // glTF: points and lines with no normals show their base colour and emission
    s.unlit = true, s.emission += s.base_color;
#endif
    return s;
}

float occlusion_texture() {
#ifdef OCCLUSION_TEXTURE
    return mix(1.0, texels[OCCLUSION_TEXTURE].r, factor(OCCLUSION_STRENGTH).x);
#else
    return 1.0;
#endif
}
#endif
