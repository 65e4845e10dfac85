// The model's mirror image, fading with height, from a frame of the mirrored camera. Its columns run the other way.
#include "lib/floor.glsl"
#include "lib/scene_depth.glsl"

uniform vec3 u_height_at_eye, u_height_per_distance;  // from (x, y, 1) in that frame to a height over the floor
uniform float u_fading_height;
uniform float u_usual_distance;  // for blended surfaces, which leave no depth
uniform float u_strength;
uniform int u_last_column;
out vec4 o_color;

void main() {
    ivec2 pixel = ivec2(u_last_column - int(gl_FragCoord.x), gl_FragCoord.y);
    float away = scene_distance(pixel);
    float height = dot(u_height_at_eye + (away > 0.0 ? away : u_usual_distance) * u_height_per_distance, vec3(vec2(pixel) + 0.5, 1.0));
    float share = height / u_fading_height;
    o_color = scene_mean(pixel) * u_strength * square(saturate(1.0 - abs(share))) * feather();
}
