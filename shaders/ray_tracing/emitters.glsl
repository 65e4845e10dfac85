// Emissive triangles as lights, sampled by power. rendering/ray_tracing/emitters.py spreads the points.
// Where nothing glows, a sample's radiance and pdf are 0.
#include "ray_tracing/hit_surface.glsl"

uniform usamplerBuffer u_emitters;  // for each point, (position, normal) and (radiance, double-sided)
uniform float u_emitter_count;
uniform float u_emitter_power;  // luminance times area, in all

struct EmitterSample {
    vec3 direction;
    float distance;  // a shadow ray must stop a little short of it
    vec3 radiance;
    float pdf;       // per solid angle
    bool is_back;    // of a single-sided triangle, which the rest of its mesh most often hides
};

float emitter_pdf(vec3 radiance, float distance, float cosine) {
    return min(luminance(radiance) / u_emitter_power * distance * distance / max(abs(cosine), 1e-6), 1e18);
}

// Near values of u give near points, so it pays to stratify it.
EmitterSample sample_emitter(vec3 position, float u) {
    int at = 2 * int(min(u * u_emitter_count, u_emitter_count - 1.0));
    uvec4 place = entry(u_emitters, at);
    vec4 glow = uintBitsToFloat(entry(u_emitters, at + 1));
    vec3 offset = uintBitsToFloat(place.xyz) - position, direction = unit(offset);
    float distance = dot(offset, direction), cosine = dot(from_octahedral(place.w), direction);
    return EmitterSample(direction, distance, glow.rgb, emitter_pdf(glow.rgb, distance, cosine), cosine > glow.a);
}

// The pdf with which sample_emitter would have found this hit from the ray's origin.
float emitter_pdf(Hit hit, vec3 direction) {
    Surface s = surface_at(hit);
    return s.unlit ? 0.0 : emitter_pdf(s.emission, hit.distance, dot(s.face_normal, direction));
}
