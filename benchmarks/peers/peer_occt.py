"""Open CASCADE's PBR shading model through the OCP bindings. Needs an X display (GLX)."""

import ctypes

import numpy as np
from OCP.AIS import AIS_InteractiveContext
from OCP.Aspect import Aspect_DisplayConnection
from OCP.gp import gp_Dir, gp_Pnt
from OCP.Graphic3d import Graphic3d_Camera, Graphic3d_CubeMapPacked, Graphic3d_TypeOfShadingModel
from OCP.Message import Message_ProgressRange
from OCP.OpenGl import OpenGl_GraphicDriver
from OCP.Quantity import Quantity_Color, Quantity_NOC_BLACK, Quantity_NOC_WHITE
from OCP.RWGltf import RWGltf_CafReader
from OCP.TCollection import TCollection_AsciiString, TCollection_ExtendedString
from OCP.TDocStd import TDocStd_Document
from OCP.V3d import V3d_AmbientLight, V3d_Viewer
from OCP.XCAFApp import XCAFApp_Application
from OCP.XCAFPrs import XCAFPrs_AISObject, XCAFPrs_DocumentExplorer, XCAFPrs_DocumentExplorerFlags_None
from OCP.Xw import Xw_Window

from benchmarks.peers.convert import cube_faces, read_environment, spread_highlights, write_hdr
from benchmarks.peers.job import Job
from benchmarks.views import Vector

SIDE = 256
GL_READ_FRAMEBUFFER, GL_RGBA, GL_UNSIGNED_BYTE = 0x8CA8, 0x1908, 0x1401


def prepare(job: Job) -> None:
    """OCCT's cube maps are made for a Z-up world."""
    faces = cube_faces(spread_highlights(read_environment(job)), SIDE, axes=((0, 0, 1), (1, 0, 0), (0, 1, 0)))
    write_hdr(job.prepared / "env.hdr", np.concatenate(faces))


class Renderer:
    def __init__(self, job: Job) -> None:
        self.job = job
        display = Aspect_DisplayConnection()
        self.driver = OpenGl_GraphicDriver(display)
        self.driver.ChangeOptions().buffersNoSwap = True
        self.viewer = V3d_Viewer(self.driver)
        light = V3d_AmbientLight(Quantity_Color(Quantity_NOC_WHITE))  # scales the image-based lighting
        self.viewer.AddLight(light)
        self.viewer.SetLightOn(light)
        self.view = self.viewer.CreateView()
        self.view.SetImmediateUpdate(False)
        params = self.view.ChangeRenderingParams()
        params.ShadingModel = Graphic3d_TypeOfShadingModel.Graphic3d_TypeOfShadingModel_Pbr
        params.PbrEnvPow2Size = SIDE.bit_length() - 1
        params.NbMsaaSamples = 0 if job.best else job.msaa
        params.RenderResolutionScale = 2 if job.best else 1
        self.window = Xw_Window(display, "pbrview peer", 0, 0, *job.view.size)
        self.view.SetWindow(self.window)
        self.view.SetBackgroundColor(Quantity_Color(Quantity_NOC_BLACK))
        self.view.SetBackgroundCubeMap(
            Graphic3d_CubeMapPacked(TCollection_AsciiString(str(job.prepared / "env.hdr"))), True
        )
        self.view.SetBackgroundCubeMap(None, False)  # hides the sky and keeps its light
        self.view.Camera().SetProjectionType(Graphic3d_Camera.Projection_e.Projection_Perspective)
        self.view.Camera().SetFOVy(job.view.fov)
        self.context = AIS_InteractiveContext(self.viewer)
        self.load()
        self.gl = ctypes.CDLL("libGL.so.1")

    def load(self) -> None:
        self.document = TDocStd_Document(TCollection_ExtendedString("BinXCAF"))
        XCAFApp_Application.GetApplication_s().InitDocument(self.document)
        reader = RWGltf_CafReader()
        reader.SetDocument(self.document)
        reader.SetParallel(True)
        if not reader.Perform(TCollection_AsciiString(str(self.job.view.model)), Message_ProgressRange()):
            raise RuntimeError(f"OCCT could not read {self.job.view.model}")
        nodes = XCAFPrs_DocumentExplorer(self.document, XCAFPrs_DocumentExplorerFlags_None)
        while nodes.More():
            if nodes.CurrentDepth() == 0:
                self.context.Display(XCAFPrs_AISObject(nodes.Current().Label), 1, -1, False)  # shaded, not selectable
            nodes.Next()

    def render(self, eye: Vector) -> np.ndarray:
        job, camera = self.job, self.view.Camera()
        camera.SetEyeAndCenter(gp_Pnt(*eye), gp_Pnt(*job.view.target))
        camera.SetUp(gp_Dir(0, 1, 0))
        self.view.Invalidate()
        self.view.Redraw()
        # The bindings give no access to an Image_PixMap's bytes, so the back buffer is read directly.
        image = np.empty((*job.view.size[::-1], 4), np.uint8)
        self.gl.glBindFramebuffer(GL_READ_FRAMEBUFFER, 0)
        self.gl.glReadPixels(0, 0, *job.view.size, GL_RGBA, GL_UNSIGNED_BYTE, ctypes.c_void_p(image.ctypes.data))
        return image[::-1]
