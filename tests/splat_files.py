"""Gaussian splats as files, and the picture that KHR_gaussian_splatting specifies for them, with no code of ours."""

import math

import numpy as np
from gltf_builder import Builder

EXTENSION = "KHR_gaussian_splatting"
NAMES = [f"SH_DEGREE_{degree}_COEF_{order}" for degree in range(4) for order in range(2 * degree + 1)]
Y00 = 0.5 / math.sqrt(math.pi)


def splats(centres, colors=(1, 0, 0), scales=0.2, opacities=1.0, rotations=(0, 0, 0, 1)):
    count = len(centres)
    return {
        "centres": np.float32(centres),
        "rotations": np.float32(np.broadcast_to(rotations, (count, 4))),
        "scales": np.float32(np.broadcast_to(scales, (count, 3))),
        "opacities": np.float32(np.broadcast_to(opacities, count)),
        "harmonics": np.float32((np.broadcast_to(colors, (count, 3))[:, None] - 0.5) / Y00),
    }


def random_splats(count, degree, seed=0):
    rng = np.random.default_rng(seed)
    rotations = rng.normal(size=(count, 4))
    rotations /= np.linalg.norm(rotations, axis=1, keepdims=True)
    scales, opacities = np.exp(rng.uniform(-5, -1.7, (count, 3))), rng.uniform(0.1, 0.99, count)
    made = splats(rng.uniform(-0.8, 0.8, (count, 3)), rng.random((count, 3)), scales, opacities, rotations)
    higher = rng.normal(0, 0.15, (count, (degree + 1) ** 2 - 1, 3))
    return made | {"harmonics": np.float32(np.concatenate([made["harmonics"], higher], axis=1))}


def primitive(builder, made, space="lin_rec709_display"):
    own = {"ROTATION": made["rotations"], "SCALE": made["scales"], "OPACITY": made["opacities"]}
    own |= dict(zip(NAMES, made["harmonics"].transpose(1, 0, 2), strict=False))
    attributes = {f"{EXTENSION}:{name}": builder.accessor(np.ascontiguousarray(array)) for name, array in own.items()}
    stored = {"kernel": "ellipse", "colorSpace": space}
    attributes["POSITION"] = builder.accessor(made["centres"])
    return {"attributes": attributes, "mode": 0, "extensions": {EXTENSION: stored}}


def splat_model(*parts, space="lin_rec709_display", **node):
    """A node for each part."""
    builder = Builder()
    builder.use(EXTENSION)
    for made in parts:
        builder.node(mesh=builder.add("meshes", primitives=[primitive(builder, made, space)]), **node)
    return builder


def splat_ply(made, without=()):
    """As the reference trainer writes it."""
    harmonics, opacities = made["harmonics"], made["opacities"]
    columns = dict(zip("xyz", made["centres"].T, strict=True)) | dict.fromkeys(("nx", "ny", "nz"), 0 * opacities)
    columns |= {f"f_dc_{i}": column for i, column in enumerate(harmonics[:, 0].T)}
    columns |= {f"f_rest_{i}": row for i, row in enumerate(harmonics[:, 1:].T.reshape(-1, len(opacities)))}
    columns |= {"opacity": np.log(opacities / (1 - opacities))}
    columns |= {f"scale_{i}": column for i, column in enumerate(np.log(made["scales"]).T)}
    columns |= {f"rot_{i}": 3 * column for i, column in enumerate(np.roll(made["rotations"], 1, axis=1).T)}
    columns = {name: column for name, column in columns.items() if name not in without}
    lines = ["ply", "format binary_little_endian 1.0", f"element vertex {len(opacities)}"]
    lines += [f"property float {name}" for name in columns] + ["end_header", ""]
    return "\n".join(lines).encode() + np.column_stack(list(columns.values())).astype("<f4").tobytes()


def real_harmonics(direction, count):
    """From the associated Legendre functions, with the Condon-Shortley phase."""
    x, y, z = direction
    values = []
    for degree in range(math.isqrt(count)):
        for order in range(-degree, degree + 1):
            m = abs(order)
            legendre = (-1) ** m * (1 - z * z) ** (m / 2) * np.polynomial.Legendre.basis(degree).deriv(m)(z)
            norm = math.sqrt((2 * degree + 1) / (4 * math.pi) * math.factorial(degree - m) / math.factorial(degree + m))
            wave = math.sin if order < 0 else math.cos
            values.append(norm * legendre * (math.sqrt(2) * wave(m * math.atan2(y, x)) if m else 1))
    return np.array(values)


def reference_picture(made, camera, size, matrix=None):
    """Premultiplied RGBA in the splats' own colour space. The Jacobian is taken by differences."""
    matrix = np.eye(4) if matrix is None else matrix
    width, height = size

    def to_pixels(point):
        x, y, z = (point - camera.eye) @ camera.pose[:3, :3]
        span = camera.ortho_height or -2 * z * math.tan(math.radians(camera.fov) / 2)
        return np.array([x, -y]) / span * height + (width / 2, height / 2)

    centres = made["centres"] @ matrix[:3, :3].T + matrix[:3, 3]
    ways = np.broadcast_to(camera.forward, centres.shape) if camera.ortho_height else centres - camera.eye
    distances = centres @ camera.forward if camera.ortho_height else np.linalg.norm(ways, axis=1)
    turn = matrix[:3, :3] / np.linalg.norm(matrix[:3, :3], axis=0)
    pixels, picture = np.dstack(np.mgrid[:height, :width][::-1]) + 0.5, np.zeros((height, width, 4))
    for i in np.argsort(-distances):
        cross, w = np.cross(np.eye(3), made["rotations"][i, :3]), made["rotations"][i, 3]
        axes = matrix[:3, :3] @ (np.eye(3) + 2 * w * cross + 2 * cross @ cross) * made["scales"][i]
        jacobian = np.column_stack([to_pixels(centres[i] + 1e-6 * e) - to_pixels(centres[i]) for e in np.eye(3)]) / 1e-6
        covariance = jacobian @ axes @ axes.T @ jacobian.T + 0.3 * np.eye(2)
        offsets = pixels - to_pixels(centres[i])
        squared = np.einsum("...i,ij,...j", offsets, np.linalg.inv(covariance), offsets)
        alpha = (made["opacities"][i] * np.exp(-squared / 2) * (squared <= 9))[..., None]
        basis = real_harmonics(ways[i] @ turn / np.linalg.norm(ways[i]), made["harmonics"].shape[1])
        picture = alpha * np.append((basis @ made["harmonics"][i] + 0.5).clip(0), 1) + (1 - alpha) * picture
    return np.minimum(picture, picture[..., 3:])
