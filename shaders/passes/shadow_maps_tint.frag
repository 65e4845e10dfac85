// Glass and blended surfaces in front of the shadow map: the product of their transmittances, and the least depth.
#include "lib/fragment.glsl"
#include "lib/shadow_casters.glsl"
#include "lib/shadow_tile.glsl"

out vec4 o_tint;

#ifdef LAYER_TRANSMISSION
// A thick, curved body is a lens, and spreads the light over a wider area by the time that it reaches a surface. A ball
// of radius r has the focal length n·r / 2(n - 1); a curved wall's two sides nearly cancel.
float defocus(Surface s, vec3 l) {
    vec3 n = s.normal, dx = position_dx, dy = position_dy;
    vec2 curvature = abs(vec2(dot(dFdx(n), dx), dot(dFdy(n), dy))) / max(vec2(dot(dx, dx), dot(dy, dy)), 1e-36);
    vec2 power = 2.0 * (1.0 - 1.0 / s.ior) * curvature * saturate(curvature * s.thickness);
    float receiver = min(tile_depth(2 * ivec2(gl_FragCoord.xy)), u_farthest), depth = gl_FragCoord.z;
    vec2 widening = 1.0 + power * max(receiver - depth, 0.0) / depth_step(depth) * 0.5 * length(cross(dx, l));
    return 1.0 / (widening.x * widening.y);
}

// A ray through a volume crosses two surfaces, and each takes the root of what the whole does.
vec3 through_glass() {
    Surface s = read_surface();
    vec3 l = unit(u_light.xyz - v_position * u_light.w);
    float cosine = max(abs(dot(s.normal, l)), 0.25);  // a thinner dark rim would alias
    vec3 inside = s.transmission * (1.0 - s.metallic) * s.base_color * volume_transmittance(s);
#if defined(SMOOTH) && defined(LAYER_VOLUME)
    inside *= defocus(s, l);
#endif
    return (1.0 - max3(F_schlick(s.dielectric, cosine))) * (s.thickness > 0.0 ? sqrt(inside) : inside);
}
#endif

void main() {
    fetch_texels();
    vec3 passed = passed_share();
#ifdef LAYER_TRANSMISSION
    o_tint.rgb = mix(vec3(1.0), through_glass(), coverage());
#else
    o_tint.rgb = passed;
#endif
    o_tint.a = saturate(gl_FragCoord.z);
    bool is_hidden = o_tint.a > tile_depth(2 * ivec2(gl_FragCoord.xy)) + 2.0 * depth_step(o_tint.a);
    if (is_hidden || is_in_bulb() || max3(passed) < LEAST_TRANSMITTANCE || coverage() == 0.0) discard;
}
