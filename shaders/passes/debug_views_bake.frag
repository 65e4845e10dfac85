// The LUT, or one level of the specular map as an equirectangular picture.
#include "lib/environment.glsl"
#include "lib/lut.glsl"

uniform vec2 u_picture_size;
uniform float u_level;
out vec4 o_color;

void main() {
#ifdef VIEW_LUT
    const float aspect = 1.0;
#else
    const float aspect = 2.0;
#endif
    vec2 shown = vec2(aspect, 1.0) * min(u_picture_size.x / aspect, u_picture_size.y);
    vec2 uv = (vec2(picture_pixel()) + 0.5 - 0.5 * u_picture_size) / shown + 0.5;
    if (uv != saturate(uv)) discard;
#ifdef VIEW_LUT
    o_color = vec4(read_lut(uv.x, uv.y).xy, 0.0, 1.0);
#else
    float around = 2.0 * PI * (uv.x - 0.5), up = PI * (uv.y - 0.5);
    vec3 direction = vec3(cos(up) * cos(around), sin(up), cos(up) * sin(around));
    vec3 radiance = textureLod(u_specular_map, to_environment(direction), u_level).rgb * u_environment.z;
    o_color = vec4(min(radiance * u_exposure, u_ceiling), 1.0);
#endif
}
