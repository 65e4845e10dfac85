// What is the same for every draw of a frame. rendering/resources/frame_block.py fills it by name.
//
// "World" is the scene's space with its origin moved near the model, so that floats stay precise.

layout(std140) uniform Frame {
    mat4 u_view_projection;
    vec4 u_eye;              // w = 0: an orthographic camera, and xyz points back at it
    vec4 u_depth_plane;      // its dot product with a position is the distance along the view axis
    vec4 u_environment;      // cosine and sine of its rotation, its intensity, its last specular level
    vec4 u_sh[9];            // radiance coefficients, turned into the world and times the intensity
    vec4 u_sun;              // the strongest one: its colour at a luminance of 1, and its angular radius
    vec4 u_behind;           // what glass shows where nothing is behind it: this colour, plus w times the environment
    float u_exposure;        // targets hold radiance times this, so that it fits half floats
    float u_ceiling;         // the most that the target can hold
    float u_pass;            // of a progressive picture
    float u_frames;          // that a refined picture averages; 1 if it is not refined
    float u_lod_bias;        // for a material's textures: jittered frames do part of the filtering
    vec2 u_pixel_origin;     // of this tile in the whole picture
    float u_decal_nudge;     // added to z in clip space, it moves a vertex towards the eye by more than rounding can
    vec3 u_point_size;       // in pixels: of one unit of length at w = 1, the least and the most
};

#ifdef VERTEX_SHADER
#define VARYING out
#else
#define VARYING in
#endif

// llvmpipe checks the bounds of every float that it reads from a uniform, for every eight pixels: that takes eight
// times as long as a flat varying. Where few triangles are drawn, the vertex shader hands the busiest ones on.
#ifdef RELAYED
flat VARYING vec4 r_eye, r_environment, r_sun;
flat VARYING vec3 r_sh[9];
flat VARYING float r_exposure, r_ceiling;
#ifdef VERTEX_SHADER
void relay_frame() {
    r_eye = u_eye, r_environment = u_environment, r_exposure = u_exposure, r_ceiling = u_ceiling;
    r_sun = u_sun;
    for (int i = 0; i < 9; i++) r_sh[i] = u_sh[i].rgb;
}
#else
#define u_eye r_eye
#define u_environment r_environment
#define u_sh r_sh
#define u_sun r_sun
#define u_exposure r_exposure
#define u_ceiling r_ceiling
#endif
#endif

vec3 towards_eye(vec3 position) { return normalize(u_eye.xyz - position * u_eye.w); }

vec3 to_environment(vec3 d) {
    return vec3(u_environment.x * d.x - u_environment.y * d.z, d.y, u_environment.y * d.x + u_environment.x * d.z);
}

vec3 from_environment(vec3 d) {
    return vec3(u_environment.x * d.x + u_environment.y * d.z, d.y, u_environment.x * d.z - u_environment.y * d.x);
}

#ifndef VERTEX_SHADER
bool is_within(ivec4 rect) {
    ivec2 place = ivec2(gl_FragCoord.xy) - rect.xy;
    return all(greaterThanEqual(place, ivec2(0))) && all(lessThan(place, rect.zw));
}

ivec2 picture_pixel() { return ivec2(gl_FragCoord.xy + u_pixel_origin); }
#endif
