// How much of the floor's shadow and reflection shows. rendering/floor.py sets it.
#include "lib/frame.glsl"
#include "lib/math.glsl"

uniform vec4 u_feather;  // 2 / the picture's size, and the feather's strength and steepness
uniform float u_ground_opacity;

// A packshot's floor fades out within a rounded frame, so that the picture has no border on a page of its colour.
float feather() {
    vec2 place = abs((gl_FragCoord.xy + u_pixel_origin) * u_feather.xy - 1.0) + 0.5 * u_feather.xy;  // its outer edge
    float rim = pow(dot(place * place, place), u_feather.w);
    return 1.0 - u_feather.z * (1.0 - square(saturate(1.0 - rim)));
}

// From the share of light that is lost. The long, faint tail of the sky's shadow is cut, smoothly.
float shadow_alpha(float lost) {
    lost *= smoothstep(0.005, 0.07, lost);
    float kept = lost * feather();  // the division spares the dark contact
    return u_ground_opacity * kept / (1.0 - 0.9 * (lost - kept));
}
