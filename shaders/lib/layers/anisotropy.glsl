// KHR_materials_anisotropy: a specular lobe that is rougher along one tangent.
#include "lib/lobe.glsl"
#include "lib/surface.glsl"

#ifdef LAYER_ANISOTROPY
mat3 grain;         // along, across and normal
float grain_alpha;  // along; across, it is the material's own

void anisotropy_surface(inout Surface s) {
    vec2 direction = vec2(1.0, 0.0);
#ifdef ANISOTROPY_TEXTURE
    direction = texels[ANISOTROPY_TEXTURE].rg * 2.0 - 1.0 + vec2(1e-6, 0.0);
#endif
    float angle = factor(ANISOTROPY_ROTATION).x, strength = scalar(ANISOTROPY);
    direction = mat2(cos(angle), sin(angle), -sin(angle), cos(angle)) * direction;
    vec3 across = unit(cross(s.n, s.tangent_frame * vec3(direction, 0.0)));
    grain = mat3(cross(across, s.n), across, s.n);
    grain_alpha = mix(square(s.roughness), 1.0, square(strength));

    // One fetch cannot stretch a reflection, but a normal bent towards the viewer about the grooves smears it so.
    // McAuley 2015, "Rendering the World of Far Cry 4"; the weight is the extension's.
    vec3 groove_normal = unit(s.v - across * dot(s.v, across));
    float unbent = square(square(1.0 - strength * (1.0 - s.roughness)));
    s.reflection = dominant_direction(unit(mix(groove_normal, s.n, unbent)), s.v, s.roughness);
}

// D·V.
float anisotropy_lobe(Surface s, LightSample light, vec3 h, float nl) {
    float blur = s.blur + light.blur;
    vec2 alpha = vec2(lobe_alpha(grain_alpha, blur), lobe_alpha(square(s.roughness), blur));
    float D = D_anisotropic(h * grain, alpha);
#ifdef SHADING_GLTF
    return D * V_anisotropic(light.l * grain, s.v * grain, alpha);
#else
    return D * V_light(nl, s.nv, sqrt(sqrt(grain_alpha) * s.roughness));
#endif
}

// Of the round lobe that reflection rays follow in this one's place.
float traced_roughness(Surface s) { return 0.5 * (sqrt(grain_alpha) + s.roughness); }
#else
float traced_roughness(Surface s) { return s.roughness; }
#endif
