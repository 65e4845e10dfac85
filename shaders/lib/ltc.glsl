// What a lobe sees of a rectangle. Heitz, Dupuy, Hill and Neubelt 2016, "Real-Time Polygonal-Light Shading with
// Linearly Transformed Cosines". scripts/make_assets/ltc.py fits the table.
#include "lib/lut.glsl"

struct Rectangle {
    vec3 centre;    // from the shaded point
    mat2x3 halves;  // of its sides
    vec3 radiance;
};

#ifdef AREA_LIGHTS
// Lambert's formula for one edge between unit vectors: the arc, times the normal of its plane along z.
float edge_integral(vec3 a, vec3 b) {
    vec3 normal = cross(a, b);
    float sine = length(normal);
    return normal.z * atan(sine, dot(a, b) + 1e-20) / max(sine, 1e-20);
}

// The share of the cosine lobe round +Z that a parallelogram fills, clipped at the horizon.
float form_factor(vec3 centre, mat2x3 halves) {
    float sum = 0.0;
    vec3 sinks = vec3(0.0), rises = vec3(0.0);
    for (int i = 0; i < 4; i++) {
        vec2 corner = vec2(i == 1 || i == 2, i > 1) * 2.0 - 1.0;
        vec3 a = centre + halves * corner, b = centre + halves * vec2(-corner.y, corner.x);
        vec3 crossing = unit(a * abs(b.z) + b * abs(a.z));
        bvec2 above = bvec2(a.z > 0.0, b.z > 0.0);
        sinks = above.x && !above.y ? crossing : sinks, rises = above.y && !above.x ? crossing : rises;
        sum += any(above) ? edge_integral(above.x ? unit(a) : crossing, above.y ? unit(b) : crossing) : 0.0;
    }
    return min(abs(sum + edge_integral(sinks, rises)) / (2.0 * PI), 1.0);
}

float form_factor(Rectangle light, mat3 to_lobe) {
    float scale = 1.0 / max(length(light.centre) + length(light.halves[0]) + length(light.halves[1]), 1e-18);
    return form_factor(to_lobe * (light.centre * scale), to_lobe * (light.halves * scale));
}

float cosine_share(Rectangle light, vec3 n) { return form_factor(light, transpose(frame_around(n))); }

// The same for the GGX lobe of a view. It is a cosine lobe that is scaled, sheared and tilted from the mirror direction.
float ggx_share(Rectangle light, vec3 n, vec3 v, float alpha) {
    float nv = clamp(dot(n, v), 1e-3, 1.0);
    vec4 fit = read_ltc(nv, sqrt(alpha));
    vec3 aside = unit(cross(n, v) + 1e-6 * frame_around(n)[0]), ahead = cross(n, aside);
    float tilt = acos(nv) - alpha * fit.x;
    vec3 axis = cos(tilt) * n + sin(tilt) * ahead, across = cross(axis, aside);
    return form_factor(light, transpose(mat3((across - alpha * fit.w * axis) / (alpha * fit.y), aside / (alpha * fit.z), axis)));
}
#endif
