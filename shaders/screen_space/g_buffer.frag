// The nearest surface, with the one lobe that its reflection ray follows.
#include "lib/shading.glsl"
#include "screen_space/g_buffer.glsl"

uniform bool u_is_traced;  // or else the other layer traces it
out uvec4 o_surface;

void main() {
    fetch_texels();
    Surface s = resolve_surface();
#if defined(ALPHA_MASK) || defined(ALPHA_BLEND)
    if (coverage() < 1.0) discard;
#endif
    ScreenSurface seen = ScreenSurface(max(dot(u_depth_plane, vec4(s.position, 1.0)), 1e-30), s.n, s.face_normal, traced_roughness(s), 1.0, 0.0, vec3(1.0));
#ifdef LAYER_CLEARCOAT
    if (coat_albedo > 0.5 * luminance(s.specular_albedo) || seen.roughness > ROUGHEST_TRACED) seen.normal = coat_n, seen.roughness = coat_r;
#endif
#ifdef LAYER_TRANSMISSION
    if (volume_thickness() > 0.0 && max3(glass_albedo) > 0.0) seen.ior = max(glass_ior(), 1.001), seen.roughness = s.roughness;
    seen.kept = volume_transmittance();
#ifdef LAYER_DISPERSION
    seen.dispersion = factor(DISPERSION).x;
#endif
#endif
#ifdef UNLIT
    seen.roughness = 1.0;
#endif
    if (!u_is_traced) seen.roughness = seen.ior = 1.0;
    o_surface = pack_screen_surface(seen);
}
