// A colour or a picture behind the model, which is shown exactly, whatever the tone mapper.
#include "lib/background_picture.glsl"
#include "lib/tonemap.glsl"

uniform vec4 u_background;

// Premultiplied display light.
vec4 background(ivec2 pixel) {
#if defined(PHOTO) && defined(RAW_VALUES)
    return vec4(encode_srgb(photo(pixel).rgb), photo(pixel).a);
#elif defined(PHOTO)
    return photo(pixel);
#else
    return u_background;
#endif
}
