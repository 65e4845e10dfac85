"""Contexts, side by side and misused. What could crash or hang runs in a process of its own."""

import gc
import os
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import moderngl
import pytest

from pbrview import GLError, UsageError
from pbrview.gl import diagnosis, egl, native
from pbrview.gl.context import Context, list_devices

PRELUDE = """
import gc, os, signal, sys, threading
import moderngl, pbrview
from pbrview.gl.context import Context
from test_context import fill, paint, resident_megabytes

def in_child(work):
    sys.stdout.flush()
    if not (child := os.fork()):
        signal.alarm(60)
        work()
        sys.exit(7)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7

def attempt(work):
    try:
        print(work())
    except pbrview.PbrviewError as error:
        print(error)

def renderer():
    return pbrview.Renderer(size=(8, 8), quality="fast", msaa=0, tonemap="none", background="#c80000",
                            bake=pbrview.BakeSettings(size=8, levels=2, samples=4))

def red(renderer):
    return renderer.render(pbrview.Scene(), env=None).color[0, 0, 0]
"""


def fill(ctx, red):
    target = ctx.simple_framebuffer((2, 2))
    target.clear(red / 255)
    return target


def paint(context, red):
    with context.current() as ctx:
        return fill(ctx, red).read()[0]


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def run(code, *wrapper, **environment):
    done = subprocess.run(
        [*wrapper, sys.executable, "-W", "ignore", "-c", PRELUDE + textwrap.dedent(code)],
        env={**os.environ, "PYTHONPATH": str(Path(__file__).parent), **environment},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.fixture(autouse=True)
def no_context_is_current():
    previous = native.detach()
    yield
    native.restore(previous)


@pytest.fixture
def context():
    with Context.create() as context:
        yield context


@pytest.fixture
def own():
    """A caller's context, current."""
    ctx = moderngl.create_context(standalone=True, backend="egl")
    yield ctx
    native.detach()
    ctx.release()


def test_a_context_is_current_only_inside_its_block(context):
    assert native.current() is None
    assert paint(context, 200) == 200
    assert native.current() is None


def test_nested_contexts_keep_their_own_objects(context):
    with Context.create() as other, context.current() as a:
        first = fill(a, 10)
        with other.current() as b:
            second = fill(b, 20)
            assert first.glo == second.glo  # so the wrong context would read the other's colour
            with context.current(), context.current():
                assert first.read()[0] == 10
            assert second.read()[0] == 20
        other.close()
        assert first.read()[0] == 10


def test_an_error_restores_the_previous_context(context):
    with pytest.raises(ZeroDivisionError), context.current():
        _ = 1 / 0
    assert native.current() is None


def test_the_callers_egl_context_stays_current_and_the_default(own):
    target = fill(own, 30)
    with Context.create() as context:
        assert paint(context, 40) == 40
        assert moderngl.get_context() is own
    assert target.read()[0] == 30
    assert moderngl.get_context() is own


def test_the_callers_glx_context_stays_current():
    code = """
        own = moderngl.create_context(standalone=True)
        target = fill(own, 30)
        with Context.create() as context:
            print(paint(context, 40), target.read()[0])
            with context.current():
                print(paint(Context.borrow(own), 50))
        print(target.read()[0])
    """
    assert run(code, "xvfb-run", "--auto-servernum") == ["40 30", "50", "30"]


def test_a_borrowed_context_is_made_current_and_never_released(own, context):
    target = fill(own, 30)
    with context.current() as ctx:
        ours = fill(ctx, 60)
        with Context.borrow(own) as borrowed, borrowed.current():
            assert target.read()[0] == 30
        assert ours.read()[0] == 60
    assert target.read()[0] == 30


def test_a_borrowed_context_is_refused_on_another_thread_and_once_released(own):
    borrowed = Context.borrow(own)
    with ThreadPoolExecutor(1) as pool, pytest.raises(UsageError, match="must be current"):
        pool.submit(paint, borrowed, 1).result()
    own.release()
    assert not borrowed.usable
    for use in (lambda: paint(borrowed, 1), lambda: Context.borrow(own)):
        with pytest.raises(UsageError, match="released"):
            use()


def test_only_moderngl_contexts_can_be_borrowed():
    with pytest.raises(UsageError, match=r"moderngl\.Context"):
        Context.borrow("egl")


def test_threads_take_turns(context):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda red: paint(context, red), range(100))) == list(range(100))


def test_closing_waits_for_the_thread_that_draws(context):
    closer = threading.Thread(target=context.close)
    with context.current():
        closer.start()
        closer.join(0.05)
        assert paint(context, 5) == 5
    closer.join()
    with pytest.raises(UsageError, match="closed"):
        paint(context, 5)


def test_closing_inside_the_block_takes_effect_after_it(context):
    with context.current() as ctx:
        context.close()
        assert fill(ctx, 9).read()[0] == 9
    assert native.current() is None
    assert not context.usable


def test_a_forgotten_context_is_freed_without_disturbing_the_current_one(context, monkeypatch):
    freed = []
    release = egl.EglContext.release
    gc.collect()
    monkeypatch.setattr(egl.EglContext, "release", lambda self: freed.append(release(self)))
    with context.current() as ctx:
        target = fill(ctx, 70)
        paint(Context.create(), 1)
        gc.collect()
        assert len(freed) == 1
        assert target.read()[0] == 70


def test_devices_are_chosen_by_index_or_name():
    device = next(device for device in list_devices() if not device.error)
    for key in (device.index, str(device.index), device.name[:6].upper()):
        with Context.create(key) as context:
            assert (context.name, context.fell_back) == (device.name, False)
    for key in (99, -1, "no such card"):
        with pytest.raises(GLError, match="there is no device") as caught:
            Context.create(key)
        assert device.name in str(caught.value)


@pytest.mark.parametrize(("gpu_works", "tried"), [(True, [False]), (False, [False, True])])
def test_a_gpu_comes_first_and_software_stands_in_for_a_broken_one(monkeypatch, gpu_works, tried):
    software, display, seen = next(a for a in egl.adapters() if a.is_software), egl._display, []

    def open_display(adapter):
        seen.append(adapter.is_software)
        if not (adapter.is_software or gpu_works):
            raise GLError("no permission")
        return display(adapter)

    monkeypatch.setattr(egl, "adapters", lambda: [software, software._replace(is_software=False)])
    monkeypatch.setattr(egl, "_display", open_display)
    with Context.create() as context:
        assert seen == tried
        assert gpu_works or "the GPU cannot be used (device 1: no permission)" in context.fallback_notice


def test_a_gpu_that_opens_in_software_gives_way_to_the_next(monkeypatch):
    gpu, display, opened = (
        next(a for a in egl.adapters() if a.is_software)._replace(is_software=False),
        egl._display,
        [],
    )
    monkeypatch.setattr(egl, "adapters", lambda: [gpu, gpu])
    monkeypatch.setattr(egl, "_display", lambda adapter: opened.append(adapter) or display(adapter))
    with Context.create() as context:
        assert len(opened) == 2 and "device 0: it has no hardware driver" in context.fallback_notice


NVIDIA_VENDOR = "usr/share/glvnd/egl_vendor.d/10_nvidia.json"


@pytest.mark.parametrize(
    ("files", "capabilities", "advice"),
    [
        ([], "", None),
        ([".dockerenv"], "compute,utility", None),
        (["dev/nvidiactl", ".dockerenv"], "", "NVIDIA_DRIVER_CAPABILITIES=graphics"),
        (["dev/nvidiactl", "run/.containerenv"], "compute,utility", "NVIDIA_DRIVER_CAPABILITIES=graphics"),
        (["dev/nvidiactl", ".dockerenv"], "compute,graphics", "egl_vendor.d"),
        (["dev/nvidiactl"], "", "libnvidia-gl"),
        (["dev/nvidiactl", ".dockerenv", NVIDIA_VENDOR], "all", None),
        (["dev/dri/renderD128"], "", "renderD128"),
    ],
)
def test_falling_back_names_the_remedy(monkeypatch, tmp_path, files, capabilities, advice):
    for name in files:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.setattr(diagnosis, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "access", lambda *_: False)
    monkeypatch.delenv("NVIDIA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setenv("NVIDIA_DRIVER_CAPABILITIES", capabilities)
    notice = diagnosis.software_notice("llvmpipe", [])
    if advice:
        assert notice.startswith("the GPU cannot be used, so") and advice in notice
    else:
        assert notice == "no GPU was found, so this is drawn in software by llvmpipe"


@pytest.mark.parametrize(
    ("code", "environment"),
    [
        ("pbrview.gl.egl._egl._name = 'libAbsent.so.1'", {}),
        ("", {"__EGL_VENDOR_LIBRARY_FILENAMES": "/absent.json"}),
    ],
    ids=["library", "driver"],
)
def test_what_is_missing_is_named_with_its_packages(code, environment):
    [message] = run(f"{code}\nattempt(Context.create)", **environment)
    assert "apt install libegl1 libgl1 libgl1-mesa-dri" in message


def test_a_forked_child_cannot_use_the_parents_renderer_but_can_make_its_own():
    code = """
        parents = renderer()
        red(parents)

        def work():
            attempt(lambda: red(parents))
            parents.close()
            attempt(lambda: red(renderer()))
            in_child(lambda: attempt(renderer))

        in_child(work)
        print(red(parents))
    """
    inherited, own, grandchilds, parents = run(code)
    assert "forked" in inherited
    assert own == "200" or "spawn" in own  # only the software driver can start again
    assert "spawn" in grandchilds
    assert parents == "200"


def test_a_fork_after_another_library_started_the_driver():
    code = """
        fill(moderngl.create_context(standalone=True, backend="egl"), 1).read()
        in_child(lambda: attempt(lambda: paint(Context.create(), 2)))
    """
    [outcome] = run(code)
    assert outcome == "2" or "spawn" in outcome


def test_a_fork_while_another_thread_draws():
    code = """
        context, inside = Context.create(), threading.Event()

        def hold():
            with context.current():
                inside.set()
                forked.wait()

        forked = threading.Event()
        threading.Thread(target=hold, daemon=True).start()
        inside.wait()
        in_child(lambda: attempt(Context.create))
        forked.set()
    """
    assert "spawn" in run(code)[0]


def test_exit_with_open_renderers_and_a_thread_that_still_draws():
    code = """
        idle, busy, started = renderer(), renderer(), threading.Event()

        def draw():
            while red(busy):
                started.set()

        threading.Thread(target=draw, daemon=True).start()
        started.wait()
        print(red(idle))
    """
    assert run(code) == ["200"]


def test_renderers_on_other_threads_and_after_closing():
    code = """
        from concurrent.futures import ThreadPoolExecutor

        shared = renderer()
        with ThreadPoolExecutor(3) as pool:
            print({int(value) for value in pool.map(lambda i: red(shared if i % 3 else renderer()), range(9))})
            pool.submit(shared.close).result()
        attempt(lambda: red(shared))
    """
    drawn, closed = run(code)
    assert drawn == "{200}"
    assert "closed" in closed


def test_closed_renderers_leave_only_the_names_of_extensions():
    """moderngl 5.13 never frees those names, which come to 20 kB a context. A whole context is many megabytes."""
    code = """
        for count in range(550):
            if count == 50:
                gc.collect()
                before = resident_megabytes(), sys.getallocatedblocks()
            with renderer() as each:
                assert count % 10 or red(each) == 200
        gc.collect()
        print(resident_megabytes() - before[0], sys.getallocatedblocks() - before[1], sep="\\n")
        with Context.create() as context:
            print(len(context.ctx.extensions))
    """
    megabytes, objects, extensions = map(float, run(code))
    assert megabytes / 500 < 0.020 + 0.010
    assert objects / 500 < extensions + 10
