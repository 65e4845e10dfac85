// What a mesh's vertex shader hands to its fragment shader.

#ifdef VERTEX_SHADER
#define VARYING out
#else
#define VARYING in
#endif

#ifndef UV_COUNT
#define UV_COUNT 0
#endif

VARYING vec3 v_position;
#if defined(HAS_NORMALS) && !defined(FLAT)
#define SMOOTH
VARYING vec3 v_normal;
#endif
#ifdef HAS_TANGENTS
VARYING vec4 v_tangent;
#endif
#ifdef HAS_COLORS
VARYING vec4 v_color;
#endif
#if UV_COUNT > 0
VARYING vec2 v_uv[UV_COUNT];
#endif
#ifdef LAYER_VOLUME
flat VARYING float v_scale;
#endif
#ifdef WITH_ID
flat VARYING uint v_id;
#endif
#ifdef OCCLUSION_SIDES
VARYING vec4 v_open[OCCLUSION_SIDES];    // see Occlusion in lib/occlusion.glsl
VARYING vec4 v_around[OCCLUSION_SIDES];
#endif

#if !defined(VERTEX_SHADER)
vec2 uv_set(int set) {
#if UV_COUNT > 0
    return v_uv[set];
#else
    return vec2(0.0);
#endif
}
#endif
