// The surface at a hit: its shape, and the material's core inputs.
#include "ray_tracing/materials.glsl"
#include "ray_tracing/triangles.glsl"

struct HitSurface {
    vec3 position;
    vec3 face_normal;  // of the triangle's front
    vec3 normal;       // smooth, on the same side
    int material;
    vec4 uvs;
    vec3 base_color;
    float metallic;
    float roughness;
    vec3 f0;           // of the dielectric
    float f90;
    vec3 emission;     // from both sides; where it is unlit, the base colour
    float transmission;
    float diffuse_transmission;
    float ior;
    float thickness;   // 0 is a thin wall
    vec3 absorption;   // per unit of length
    bool double_sided;
    bool unlit;
};

bool refracts(HitSurface s) { return s.transmission > 0.0 && s.thickness > 0.0 && s.ior > 1.001; }

// Fills in what follows from `material` and `uvs`, but for the colours, metallic and roughness.
void read_optics(inout HitSurface s, float scale) {
    vec4 specular = specular_of(s.material, s.uvs), glass = glass_of(s.material, s.uvs);
    s.f0 = specular.rgb, s.f90 = specular.a;
    s.transmission = glass.x, s.diffuse_transmission = glass.y, s.ior = glass.z, s.thickness = glass.w * scale;
    s.absorption = material_row(s.material, ROW_VOLUME).rgb;
    s.double_sided = material_is(s.material, IS_DOUBLE_SIDED), s.unlit = material_is(s.material, IS_UNLIT);
}

// It reads only the hit's triangle and weights. What the caller does not use costs nothing.
HitSurface surface_at(Hit hit) {
    Triangle t = read_triangle(hit.triangle);
    HitSurface s;
    s.position = t.corner + t.edges * hit.weights;
    s.face_normal = face_normal_of(t);
    vec4 smoothed = normal_and_scale(t, hit.weights);
    s.normal = unit(faceforward(smoothed.xyz, -s.face_normal, smoothed.xyz) + 1e-5 * s.face_normal);
    s.material = t.material, s.uvs = uvs_at(t, hit.weights);
    s.base_color = base_color_of(s.material, s.uvs, color_at(t, hit.weights)).rgb;
    vec2 finish = metallic_roughness_of(s.material, s.uvs);
    s.metallic = finish.x, s.roughness = finish.y;
    read_optics(s, smoothed.w);
    s.emission = s.unlit ? s.base_color : emission_of(s.material, s.uvs);
    return s;
}
