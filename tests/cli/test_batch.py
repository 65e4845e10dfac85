"""Batches on this machine and on a Dask cluster. `faults` makes models of certain names hang or crash."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pbrview.formats.pictures import read_picture

OUT = ["-o", "out/{name}.png"]


def statuses(results):
    return {name: line["status"] for name, line in results.items()}


def test_workers_are_kept_and_each_model_gets_its_own_picture(render, cube, faults, report, files):
    colors = {"a": (1, 0, 0), "b": (0, 1, 0), "sub/c": (0, 0, 1), "sub/d": (1, 1, 0), "e": (0, 1, 1)}
    for name, color in colors.items():
        cube(f"in/{name}.gltf", color)
    [summary] = render("in", "--jobs", "2", "-o", "out/{path}.png").errors
    assert "5 rendered" in summary
    assert files("out") == ["a.png", "b.png", "e.png", "pbrview-report.jsonl", "sub/c.png", "sub/d.png"]
    for name, color in colors.items():
        assert read_picture(f"out/{name}.png")[16, 24, :3].tolist() == [255 * part for part in color]
    assert len(set((faults / "pids").read_text().split())) == 2
    line = {"version": 1, "model": "in/sub/c.gltf", "status": "ok", "outputs": ["out/sub/c.png"], "error": None}
    assert report()["c"].items() >= line.items()
    render("in/e.gltf", "-o", "alone.png")
    assert Path("alone.png").read_bytes() == Path("out/e.png").read_bytes()


def test_broken_and_crashing_models_are_named_and_the_rest_finish(render, cube, faults, report):
    Path("broken.gltf").write_text("{")
    models = ["broken.gltf", cube("crash.gltf"), "absent.glb", cube("torn.gltf"), cube("good.gltf")]
    *errors, summary = render(*models, *OUT, "--jobs", "1", "--report", "r.jsonl", status=1).errors
    assert [line.split(": ")[2] for line in errors] == models[:4]
    assert "1 rendered" in summary and "4 failed" in summary
    expected = {"broken": "failed", "crash": "crashed", "absent": "failed", "torn": "crashed", "good": "ok"}
    assert statuses(report("r.jsonl")) == expected
    assert list(Path("out").iterdir()) == [Path("out/good.png")]


def test_a_hanging_model_is_stopped(render, cube, faults, report, is_running):
    outcome = render(cube("hang.gltf"), cube("stall.gltf"), *OUT, "--jobs", "1", "--timeout", "1", status=1)
    assert "hang.gltf: not done within 1 s" in outcome.errors[0]
    assert statuses(report()) == {"hang": "timeout", "stall": "timeout"}
    assert not any(map(is_running, (faults / "pids").read_text().split()))
    assert list(Path("out").iterdir()) == [Path("out/pbrview-report.jsonl")]


@pytest.mark.parametrize("motion", [[], ["--play", "--fps", "5"]], ids=["stills", "frames"])
def test_resuming_redoes_what_is_missing_or_stale(render, cube, report, motion):
    words = [*(cube(f"{name}.gltf") for name in "abc"), *OUT, "--jobs", "1", "--save", "depth", *motion]
    render(*words)
    Path(report()["a"]["outputs"][-1]).unlink()
    os.utime(report()["b"]["outputs"][0], (0, 0))
    render(*words, "--resume")
    assert statuses(report()) == {"a": "ok", "b": "ok", "c": "skipped"}
    assert all(Path(file).is_file() for line in report().values() for file in line["outputs"])


def test_what_would_fail_every_model_is_said_once(render, cube):
    [line] = render(cube("a.gltf"), cube("b.gltf"), *OUT, "--env", "absent.hdr", status=1).errors
    assert "absent.hdr" in line


def test_each_model_gets_its_own_transforms(render, cube):
    render(cube("a.gltf"), cube("b.gltf"), *OUT, "--views", "2", "--jobs", "1")
    frames = json.loads(Path("out/b_transforms.json").read_text())["frames"]
    assert [frame["file_path"] for frame in frames] == ["b_0000.png", "b_0001.png"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda stop: stop.name)
def test_a_stopped_batch_leaves_no_workers(cube, quick, faults, wait_for, is_running, report, stop):
    models = [cube("good.gltf"), cube("stall.gltf"), cube("never.gltf")]
    with subprocess.Popen(
        [sys.executable, "-m", "pbrview", "render", *quick, *models, *OUT, "--jobs", "1", "--quiet"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background jobs ignore it
    ) as batch:
        try:
            wait_for(lambda: len((faults / "pids").read_text().split()) > 1 if (faults / "pids").exists() else False)
            wait_for(lambda: Path("out/good.png").exists() and report() and list(Path("out").glob(".*/.*")))
        finally:
            batch.send_signal(stop)
        errors = batch.stderr.read()
    wait_for(lambda: not any(map(is_running, (faults / "pids").read_text().split())))
    assert statuses(report()) == {"good": "ok"}
    if stop != signal.SIGKILL:
        assert (batch.returncode, errors.strip()) == (130, "pbrview: interrupted")
        assert sorted(path.name for path in Path("out").iterdir()) == ["good.png", "pbrview-report.jsonl"]


def loopback_scheduler():
    from distributed import LocalCluster

    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # else its HTTP routes take port 8787
    return LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp://", scheduler_kwargs=options)


@pytest.fixture
def cluster(tmp_path, faults, wait_for):
    """The address of a scheduler, and its two workers, which run in another folder."""
    with loopback_scheduler() as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--nthreads=1"]
        command += ["--host=127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command += [f"--local-directory={tmp_path}"]
        workers = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            wait_for(lambda: len(local.scheduler.workers) == 2)
            yield local.scheduler_address, {worker.pid: worker for worker in workers}
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_dask_cluster_finishes_although_a_worker_is_killed(
    render, cube, cluster, faults, wait_for, is_running, report
):
    address, workers = cluster
    good = ["a", "b", "once", "c", "d"]
    models = [cube(f"{name}.gltf") for name in [*good, "crash"]]

    def kill_the_worker_that_writes():
        workers[int(wait_for(lambda: (faults / "once").exists() and (faults / "once").read_text()))].kill()

    with ThreadPoolExecutor(1) as pool:
        killed = pool.submit(kill_the_worker_that_writes)
        render(*models, *OUT, "--scheduler", address, status=1)
        killed.result()
    assert statuses(report()) == dict.fromkeys(good, "ok") | {"crash": "crashed"}
    assert {path.name for path in Path("out").iterdir()} == {"pbrview-report.jsonl", *(f"{name}.png" for name in good)}
    assert read_picture("out/once.png")[16, 24].tolist() == [255, 0, 0, 255]
    wait_for(lambda: not any(map(is_running, (faults / "pids").read_text().split())))


def test_a_scheduler_that_goes_away_gets_one_line(cube, quick, wait_for):
    with loopback_scheduler() as local:
        command = [sys.executable, "-m", "pbrview", "render", *quick, cube(), *OUT]
        batch = subprocess.Popen([*command, "--scheduler", local.scheduler_address], stderr=subprocess.PIPE, text=True)
        wait_for(lambda: local.scheduler.tasks)
    [line] = batch.communicate(timeout=120)[1].splitlines()
    assert batch.returncode == 1 and "went away" in line


def test_a_missing_extra_is_named(render, cube, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    [line] = render(cube(), *OUT, "--scheduler", "unused", status=1).errors
    assert "`dask` extra" in line


def test_a_worker_does_not_wait_on_stdin(render, cube, faults, report):
    """On Windows that would hang the import of any DLL that looks at stdin."""
    render(cube("stdin.gltf"), "--jobs", "1", "-o", "out/{name}.png")
    assert report()["stdin"]["status"] == "ok" and (faults / "pids").exists()
