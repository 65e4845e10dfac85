// Adds one pass to the running sums, by blending.
#include "lib/frame.glsl"
#include "lib/math.glsl"

uniform sampler2D u_scene, u_known, u_position, u_normal, u_diffuse, u_specular, u_weight;
layout(location = 0) out vec4 o_color;
layout(location = 1) out vec4 o_traced;  // the part that came from rays, and its luminance squared
layout(location = 2) out vec4 o_albedo;  // and coverage
layout(location = 3) out vec4 o_shape;   // normal and depth
layout(location = 4) out vec4 o_weight;  // see paths.frag; and alpha of the top lobe
layout(location = 5) out vec4 o_glare;   // passes that saw a lamp or a highlight far above white, and their number

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    vec4 known = texelFetch(u_known, pixel, 0), specular = texelFetch(u_specular, pixel, 0);
    o_color = texelFetch(u_scene, pixel, 0);
    o_traced = o_albedo = o_shape = o_weight = o_glare = vec4(0.0);
    if (known.a > 0.0) {
        vec3 traced = o_color.rgb - known.rgb;
        o_traced = vec4(traced, square(luminance(traced)));
        o_albedo = vec4(texelFetch(u_diffuse, pixel, 0).rgb + specular.rgb + specular.a, 1.0);
        o_shape = vec4(texelFetch(u_normal, pixel, 0).xyz, dot(u_depth_plane, vec4(texelFetch(u_position, pixel, 0).xyz, 1.0)));
        o_weight = vec4(texelFetch(u_weight, pixel, 0).rgb, specular.a > 0.0 ? 0.0 : square(texelFetch(u_normal, pixel, 0).w));
        if (known.a == 1.0 && max3(known.rgb) > 2.0) o_glare = o_color;
    }
}
