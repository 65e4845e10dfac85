// The G-buffer's word for the material, which counts from 1.
const uint MATERIAL_BITS = 0x0FFFFFFFu, FACES_FRONT = 0x10000000u, MIRRORED_TANGENTS = 0x20000000u, SHOWS_COLOR = 0x40000000u;
