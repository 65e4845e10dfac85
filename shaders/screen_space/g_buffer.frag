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
    float depth = max(dot(u_depth_plane, vec4(s.position, 1.0)), 1e-30);
    ScreenSurface seen = ScreenSurface(depth, s.lobe.n, s.face_normal, s.lobe.round_roughness, 1.0, s.dispersion, volume_transmittance(s));
    if (s.thickness > 0.0 && max3(s.transmitted_albedo) > 0.0) seen.ior = max(s.ior, 1.001), seen.roughness = s.roughness;
#ifdef UNLIT
    seen.roughness = 1.0;
#endif
    if (!u_is_traced) seen.roughness = seen.ior = 1.0;
    o_surface = pack_screen_surface(seen);
}
