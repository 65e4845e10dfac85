// Finds the next transparent layer, from back to front: the furthest surface that is nearer than the last layer.
// Everitt 2001, "Interactive Order-Independent Transparency".
#extension GL_ARB_sample_shading : enable
#include "lib/material.glsl"

#ifdef SAMPLES
uniform sampler2DMS u_last_layer;
#else
uniform sampler2D u_last_layer;
#endif
uniform float u_margin;  // in depth; negative where the last layer is the opaque scene, to let decals through

void main() {
    fetch_texels();
    float margin = u_margin;
#if !defined(SAMPLES)
    float last = texelFetch(u_last_layer, ivec2(gl_FragCoord.xy), 0).r;
#elif defined(GL_ARB_sample_shading)
    float last = texelFetch(u_last_layer, ivec2(gl_FragCoord.xy), gl_SampleID).r;
#else
    // One sample stands for all, and lies up to half a pixel from where this depth is taken.
    float last = texelFetch(u_last_layer, ivec2(gl_FragCoord.xy), 0).r;
    margin += sign(margin) * fwidth(gl_FragCoord.z);
#endif
    float alpha = coverage();
#ifndef LAYER_TRANSMISSION
    if (alpha == 1.0) discard;  // drawn with the opaque surfaces
#endif
    if (alpha == 0.0 || gl_FragCoord.z >= last - margin) discard;
}
