// KHR_materials_anisotropy: the base's microfacets are rougher along one tangent.

#ifdef LAYER_ANISOTROPY
// Of the round lobe that has the stretched one's albedo. Our fit to quadrature; its RMS error is 4%.
float equal_albedo_roughness(vec3 v) {
    vec2 powers = pow(base.alpha, vec2(1.6));
    return pow(mix(powers.x, powers.y, 0.5 + 0.2 * (v.x * v.x - v.y * v.y)), 0.5 / 1.6);
}

void anisotropy_lobes(inout Surface s) {
    weigh_lobes(s);
    vec2 direction = vec2(1.0, 0.0);
#ifdef ANISOTROPY_TEXTURE
    if (has_texture(ANISOTROPY_TEXTURE)) direction = slot_texel(ANISOTROPY_TEXTURE).rg * 2.0 - 1.0 + vec2(1e-6, 0.0);
#endif
    float angle = factor(ANISOTROPY_ROTATION).x, strength = scalar(ANISOTROPY), r = base.lobe.roughness;
    direction = mat2(cos(angle), sin(angle), -sin(angle), cos(angle)) * direction;
    vec3 n = base.lobe.n, across = unit(cross(n, s.tangent_frame * vec3(direction, 0.0)));
    if (dot(across, across) > 0.5) base.frame = mat3(cross(across, n), across, n);
    base.alpha.x = mix(base.alpha.x, 1.0, square(strength));
    base.grain_gain = lobe_albedo(base.nv, r) / lobe_albedo(base.nv, equal_albedo_roughness(s.v * base.frame));

    // One fetch cannot stretch a reflection, but a normal bent towards the viewer about the grooves smears it so.
    // McAuley 2015, "Rendering the World of Far Cry 4"; the weight is the extension's.
    vec3 groove_normal = unit(s.v - across * dot(s.v, across));
    float unbent = square(square(1.0 - strength * (1.0 - r)));
    base.lobe.direction = dominant_direction(unit(mix(groove_normal, n, unbent)), s.v, r);
    base.lobe.round_roughness = 0.5 * (sqrt(base.alpha.x) + r);
    base.lobe.is_stretched = true, s.lobe = base.lobe;
}
#undef weigh_lobes
#define weigh_lobes anisotropy_lobes
#endif
