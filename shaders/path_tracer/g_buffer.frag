// The rasterised first hit of each path: where it is, its lobes, and the light that needs no rays.
#include "lib/shading.glsl"
#include "path_tracer/sequence.glsl"

layout(location = 0) out vec4 o_known;     // emission and punctual lights; and coverage
layout(location = 1) out vec4 o_position;  // and F0 / F90 of the specular lobe
layout(location = 2) out vec4 o_normal;    // and roughness
layout(location = 3) out vec4 o_face;      // and the roughness along the grain
layout(location = 4) out vec4 o_diffuse;   // albedo
layout(location = 5) out vec4 o_specular;  // albedo, and that of the coat
#ifdef EXTRA_LOBES
layout(location = 6) out vec4 o_coat;      // normal and roughness
layout(location = 7) out vec4 o_grain;
#endif

void main() {
    fetch_texels();
    Surface s = resolve_surface();
#if defined(ALPHA_MASK) || defined(ALPHA_BLEND)
    // A blended surface is there in that share of the passes. Each layer of them draws its own lots.
    uint layer = uint(int(64.0 * log2(max(dot(u_depth_plane, vec4(s.position, 1.0)), 1e-30))));
    if (coverage() <= random_pair(sequence_place(), hash(v_id) + 2u * layer + uint(gl_FrontFacing)).x) discard;
#endif

    vec3 known = s.emission;
    o_diffuse = o_specular = vec4(0.0);
    vec4 coat = vec4(s.n, 1.0), along = vec4(frame_around(s.n)[0], s.roughness);
#ifndef UNLIT
    known += shade_punctual_lights(s);
    o_diffuse.rgb = s.diffuse_albedo;
    o_specular.rgb = s.specular_albedo;
#ifdef LAYER_SHEEN
    o_diffuse.rgb += sheen_tint * sheen_albedo;
#endif
#ifdef LAYER_CLEARCOAT
    o_specular.a = coat_albedo;
    coat = vec4(coat_n, coat_r);
#endif
#ifdef LAYER_ANISOTROPY
    along = vec4(grain[0], sqrt(grain_alpha));
#endif
#ifdef LAYER_DIFFUSE_TRANSMISSION
    known += diffuse_transmission_environment(s);
#ifdef SUN
    known += transmitted(s, sample_sun()) * u_sun_irradiance.rgb
           * sun_shadow(s.shadow_origin, s.tangent_frame[2], s.face_normal, s.v);
#endif
#endif
#endif

    o_known = vec4(to_target(known, 1.0).rgb, coverage());
    o_position = vec4(s.position, saturate(luminance(s.specular.f0) / max(luminance(s.specular.f90), 1e-6)));
    o_normal = vec4(s.n, s.roughness);
    o_face = vec4(s.face_normal, along.w);
#ifdef EXTRA_LOBES
    o_coat = coat;
    o_grain = along;
#endif
}
