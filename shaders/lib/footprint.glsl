// How the shaded position changes from pixel to pixel. Derivatives are undefined once a neighbour has been discarded,
// so a shader takes them first, and lighting reads them here.
#ifndef VERTEX_SHADER
vec3 position_dx = vec3(0.0), position_dy = vec3(0.0);

void take_footprint(vec3 position) { position_dx = dFdx(position), position_dy = dFdy(position); }

// The shorter side of the pixel on the surface, in the world.
float footprint_width() { return sqrt(min(dot(position_dx, position_dx), dot(position_dy, position_dy))); }
#endif
