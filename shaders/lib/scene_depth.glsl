// Reads the depth of the scene that was drawn. rendering/scene_depth.py gives its inputs.

#if defined(MEAN_DEPTH)
uniform sampler2D u_shape_sum, u_diffuse_albedo_sum;
#elif defined(SAMPLES)
uniform sampler2DMS u_scene_depth;
#else
uniform sampler2D u_scene_depth;
#endif
uniform vec4 u_lens;  // the projection's rows for z and w, from (z, 1)

#include "lib/scene_color.glsl"

// Of the pixel's nearest sample, along the view axis; 0 where no surface has left a depth.
float scene_distance(ivec2 pixel) {
#ifdef MEAN_DEPTH
    return texelFetch(u_shape_sum, pixel, 0).w / max(texelFetch(u_diffuse_albedo_sum, pixel, 0).a, 1.0);
#else
    float depth = 1.0;
    for (int i = 0; i < SAMPLES; i++) depth = min(depth, texelFetch(u_scene_depth, pixel, i).r);
    vec2 line = u_lens.xy - (2.0 * depth - 1.0) * u_lens.zw;
    return depth < 1.0 ? line.y / line.x : 0.0;
#endif
}
