// A picture behind the model. rendering/resources/background_picture.py places it.

#ifdef PHOTO
uniform sampler2D u_photo;
uniform vec4 u_photo_place;  // from a position in the target to uv: a factor, and an offset
uniform float u_photo_lod;

// Premultiplied display light.
vec4 photo(ivec2 pixel) {
    vec4 texel = textureLod(u_photo, (vec2(pixel) + 0.5) * u_photo_place.xy + u_photo_place.zw, u_photo_lod);
    return vec4(texel.rgb, 1.0) * texel.a;
}
#endif
