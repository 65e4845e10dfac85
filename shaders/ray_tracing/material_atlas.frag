// A material as the rays after the first see it: a diffuse and a specular lobe, emission and opacity.
#include "lib/shading.glsl"

layout(location = 0) out vec4 o_diffuse;   // and opacity
layout(location = 1) out vec4 o_f0;        // and roughness
layout(location = 2) out vec4 o_emission;  // and metallic, or -1 where vertex colours tint the emission

void main() {
    fetch_texels();
    Surface s;
    read_inputs(s);
#ifdef LAYER_SPECULAR_GLOSSINESS
    specular_glossiness_inputs(s);
#endif
#ifdef LAYER_SPECULAR
    specular_inputs(s);
#endif
    o_diffuse = vec4(s.base_color * (1.0 - s.metallic), opacity());
    o_f0 = vec4(mix(s.dielectric.f0, s.metal.f0, s.metallic), s.roughness);
#ifdef LAYER_TRANSMISSION
    o_diffuse.rgb *= 1.0 - scalar(TRANSMISSION);
#endif
#ifdef SHOWS_BASE_COLOR
    s.emission = s.base_color;
    s.metallic = -1.0;
    o_diffuse.rgb = o_f0.rgb = vec3(0.0);
#endif
    o_emission = vec4(min(s.emission, 65000.0), s.metallic);
}
