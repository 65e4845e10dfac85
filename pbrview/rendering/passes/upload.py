"""Finishes the model's upload. It follows the environment's bake, during which the images are decoded."""

from pbrview.rendering.render_pass import Pass, Setup, ShaderInputs
from pbrview.steps import Steps


class Upload(Pass):
    writes = ("model",)

    def prepare(self, setup: Setup) -> Steps[ShaderInputs]:
        yield from setup.model.materials.upload_images()
        return ShaderInputs(uniforms={"u_objects": setup.model.objects.texture})
