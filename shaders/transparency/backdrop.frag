// The scene so far, with one sample for each pixel, over the background picture if there is one.
#include "lib/background_picture.glsl"
#include "lib/scene_color.glsl"

uniform ivec2 u_last_pixel;
out vec4 o_color;

void main() {
    ivec2 pixel = min(ivec2(gl_FragCoord.xy), u_last_pixel);
    o_color = scene_mean(pixel);
#ifdef PHOTO
    o_color += (1.0 - o_color.a) * photo(pixel);
#endif
}
