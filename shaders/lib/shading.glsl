// Lights a rasterised surface. lib/layers.glsl has its material.
#include "lib/environment.glsl"
#include "lib/fragment.glsl"

// Call fetch_texels first.
Surface resolve_surface() {
    Surface s = read_surface();
#if defined(NORMAL_TEXTURE) && defined(HAS_TANGENTS)
    s.roughness = with_bumps(s.roughness, texels[NORMAL_TEXTURE], factor(NORMAL_SCALE).x);
#endif
    weigh_lobes(s);
    return s;
}

// Reads what the screen-space passes found for this surface.
FilteredLight screen_light_at(Surface s) {
    vec3 dx = position_dx, dy = position_dy, inwards = s.position - v_position;
    vec2 slope = vec2(dot(u_depth_plane.xyz, dx), dot(u_depth_plane.xyz, dy));
#ifdef LAYER_TRANSMISSION
    const bool is_clear = true;
#else
    bool is_clear = lifted(METALLIC, factor(METALLIC).x) > 0.5;
#endif
    return screen_light(base.lobe.round_roughness, is_clear, dot(u_depth_plane, vec4(v_position, 1.0)), slope, lean_of(s.face_normal),
                        sign(vec2(dot(inwards, dx), dot(inwards, dy))), footprint_width());
}

SurfelPlace surfel_place(Surface s) {
    vec3 to_eye = u_eye.w > 0.0 ? u_eye.xyz - s.position : u_eye.xyz * (1e4 * footprint_width());
    SurfelPlace place = SurfelPlace(s.position, s.face_normal, s.normal, 0u, to_eye, vec3(0.0));
#ifdef MULTISAMPLED
    place.blur = 0.4 * (abs(position_dx) + abs(position_dy));
#endif
#ifdef ANCHORS
    place.position += v_anchor.xyz, place.group = uint(v_anchor.w + 0.5);
#ifdef TRIANGLES
    place.face_normal = unit(cross(unit(anchor_dx), unit(anchor_dy)));
    mat3 turn = frame_along(anchor_dx, place.face_normal) * transpose(frame_along(position_dx, s.face_normal));
    place.normal = turn * place.normal, place.to_viewer = turn * place.to_viewer;
#endif
#endif
    return place;
}

// Works out what hides the environment from the surface, and what other surfaces send it.
void find_occlusion(Surface s) {
    IndirectLight cached = surfel_light(surfel_place(s), false);
#if defined(MULTISAMPLED) && defined(SHADOW_TAPS)
    // At the foot of a wall the pixel's centre may lie beyond it, though its samples do not. Those are towards the eye.
    vec2 towards = clamp(8.0 * vec2(dot(unit(position_dx), s.v), dot(unit(position_dy), s.v)), -1.0, 1.0);
#ifdef SURFELS
    // It shifts shadows, so it is kept to corners indoors, where a leak would show.
    towards *= saturate(8.0 * (1.0 - cached.ao.x) - 0.5) * saturate(1.0 - 12.0 * luminance(cached.sky));
#endif
    shadow_origin += 0.4 * mat2x3(position_dx, position_dy) * towards;
#endif
#ifdef SURFELS
    traced = screen_light_at(s);
#ifdef ALPHA_BLEND
    if (coverage() < 1.0) traced.traced = traced.trust = 0.0;  // the rays left from what lies under it
#endif
#if defined(SCREEN_LIGHT) && !defined(LAYER_TRANSMISSION)
    // The surfels give the sky's share its colour.
    vec3 tint = (cached.sky + 0.001) / (luminance(cached.sky) + 0.001);
    cached.sky = mix(cached.sky, mix(tint, vec3(1.0), square(traced.gathered_sky)) * traced.gathered_sky, traced.trust);
    cached.bounce = mix(cached.bounce, traced.gathered / u_exposure, traced.trust);
#endif
    // Contact occlusion and the texture mostly show blockers that the surfels know of. Only the rest is taken from them.
    vec2 detail = min(vec2(traced.ao, occlusion_texture()) / max(cached.ao, 0.05), 1.0);
    // What lies that close is taken to have this surface's albedo, so a white scene in uniform light stays white.
    vec3 albedo = min(s.diffuse_albedo + s.specular_albedo, 1.0);
    vec3 kept = detail.x / max(1.0 - albedo * (1.0 - detail.x), 1e-3) * detail.y;
    sky_share = cached.sky * kept, bounced = cached.bounce * kept, traced_occlusion = vec3(detail.y);
#else
    sky_share = vec3(occlusion_texture());  // the article's pipeline knows only the texture
#endif
}

vec3 sunlit_share(vec3 lit, vec3 normal, Incoming sun) {
#if defined(SEALED_ROOM)
    return vec3(1.0);
#elif defined(SURFELS)
    // Near the terminator the shadow map sees only the surface itself, while part of a wide sun is still up.
    float height = dot(normal, sun.l) / sun.radius;
    return mix(lit, max(lit, square(min(luminance(sky_share), 1.0))), saturate(min(1.0 - height, 2.0 + 2.0 * height)));
#else
    return lit;
#endif
}

// Article, "Practical application": the sum of BRDF·radiance·nl. It sets sun_visibility.
// llvmpipe runs the body of a for loop once more than it is asked to.
vec3 shade_lights(Surface s) {
    vec3 sum = vec3(0.0);
    int i = 0;
#ifdef LIGHTS
    do {
        LightSample light = sample_punctual(i, s.position);
        vec3 lit = light_shadow_soft(i, shadow_origin, s.normal, s.face_normal, light.from.l, s.v);
#ifdef SUN
        if (light.from.radius > 0.0) lit = sunlit_share(lit, s.normal, light.from);
        if (i == 0) sun_visibility = lit;
#endif
        Scattering lobes = evaluate_bsdf(s, light.from);
        sum += (lobes.diffuse + lobes.specular) * light.irradiance * lit;
    } while (++i < u_light_ends.x);
#endif
#ifdef AREA_LIGHTS
    do {
        Rectangle light = area_light(i, s.position);
        Scattering lit = reflect_light(s, Source(true, light));
        sum += (lit.diffuse + lit.specular) * light_shadow_soft(i, shadow_origin, s.normal, s.face_normal, unit(light.centre), s.v);
    } while (++i < u_light_ends.y);
#endif
    return sum;
}

// What a target holds: exposed, finite and premultiplied.
vec4 to_target(vec3 radiance, float alpha) { return vec4(clamp(radiance * u_exposure, 0.0, u_ceiling), 1.0) * alpha; }
