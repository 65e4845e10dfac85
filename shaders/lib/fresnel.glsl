// Arithmetic on Fresnel terms.
#include "lib/brdf.glsl"

// A coloured reflection must not tint the diffuse lobe with its complement.
Fresnel strongest_channel(Fresnel f) { return Fresnel(vec3(max3(f.f0)), vec3(max3(f.f90))); }

Fresnel mix_fresnel(Fresnel a, Fresnel b, float t) { return Fresnel(mix(a.f0, b.f0, t), mix(a.f90, b.f90, t)); }
Fresnel scale_fresnel(Fresnel f, vec3 k) { return Fresnel(f.f0 * k, f.f90 * k); }
