import sys

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

from pbrview import FileError, UsageError
from pbrview.formats.movies import check_movie_suffix, write_movie


def sliding_square(count, background=(0, 0, 0, 0)):
    frames = np.full((count, 33, 16 + 2 * count + 1, 4), background, np.uint8)
    for number, frame in enumerate(frames):
        frame[8:24, 2 * number : 2 * number + 16] = 200, 40, 90, 255
    return frames


def played(path):
    frames, durations = [], []
    with Image.open(path) as movie:
        assert movie.info["loop"] == 0
        for frame in ImageSequence.Iterator(movie):
            frames.append(np.array(frame.convert("RGBA")))
            durations.append(frame.info["duration"])
    return np.array(frames, int), durations


@pytest.mark.parametrize("background", [(0, 0, 0, 0), (17, 34, 51, 255)])
@pytest.mark.parametrize(("suffix", "tolerance"), [(".gif", 0), (".webp", 5)])
def test_frames_leave_no_trail_and_keep_time(tmp_path, suffix, tolerance, background):
    frames = sliding_square(30, background)
    write_movie(tmp_path / f"a{suffix}", iter(frames), 30)
    back, durations = played(tmp_path / f"a{suffix}")
    assert (back[..., 3] == frames[..., 3]).all()
    assert np.abs(back - frames)[frames[..., 3] > 0].mean() <= tolerance
    assert sum(durations) == 1000 and max(durations) - min(durations) <= 10


def test_a_gif_over_50_fps_drops_frames_and_keeps_its_length(tmp_path):
    write_movie(tmp_path / "a.gif", sliding_square(12), 120)
    assert played(tmp_path / "a.gif")[1] == [20] * 5


def test_a_gif_has_smooth_gradients_a_clean_background_and_no_flicker(tmp_path):
    y, x = np.mgrid[:64, :256]
    frames = np.full((2, 96, 256, 4), [31, 33, 37, 255], np.uint8)
    frames[:, :64, :, :3] = np.dstack([x, x * (64 + y) // 128, x * y // 128])
    frames[1, 80:84, :4, :3] = 0, 255, 0  # a small, late colour
    write_movie(tmp_path / "a.gif", frames, 10)
    back = played(tmp_path / "a.gif")[0]
    assert (back[:, 64:] == frames[:, 64:]).all() and (back[0, :64] == back[1, :64]).all()
    error = (back - frames)[0, :64, :, :3].reshape(16, 4, 64, 4, 3).mean(axis=(1, 3))
    assert np.abs(error).mean() < 1


@pytest.mark.parametrize("suffix", [".gif", ".webp"])
def test_one_empty_frame(tmp_path, suffix):
    write_movie(tmp_path / f"a{suffix}", [np.zeros((1, 1, 4), np.uint8)], 24)
    assert Image.open(tmp_path / f"a{suffix}").convert("RGBA").getpixel((0, 0))[3] == 0


def test_mp4_of_odd_size_keeps_colours_and_rate(tmp_path):
    write_movie(tmp_path / "-a: b.mp4", sliding_square(6), 12.5)
    facts, *frames = imageio_ffmpeg.read_frames(tmp_path / "-a: b.mp4")
    assert (facts["size"], facts["fps"], len(frames)) == ((30, 34), 12.5, 6)
    last = np.frombuffer(frames[-1], np.uint8).reshape(34, 30, 3)
    np.testing.assert_allclose([last[16, 18], last[2, 2]], [[200, 40, 90], [0, 0, 0]], atol=4)


def test_mp4_without_the_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(FileError, match=r"\.\[mp4\]"):
        check_movie_suffix("a.mp4")


@pytest.mark.parametrize("suffix", [".gif", ".webp", ".mp4"])
def test_a_failure_leaves_no_file(tmp_path, suffix):
    frame = sliding_square(1)[0]
    for frames, fps, cause in ([frame, frame[1:]], 24, "every frame"), ([], 24, "at least one"), ([frame], 0, "fps"):
        with pytest.raises(UsageError, match=cause):
            write_movie(tmp_path / f"a{suffix}", frames, fps)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kept", [0, 100, -1])
def test_an_mp4_that_its_encoder_left_unfinished_is_not_kept(tmp_path, monkeypatch, kept):
    write_movie(tmp_path / "whole.mp4", sliding_square(3), 25)

    def write_frames(name, *_, **__):
        (tmp_path / name.removeprefix("file:")).write_bytes((tmp_path / "whole.mp4").read_bytes()[:kept])
        while True:
            yield

    monkeypatch.setattr(imageio_ffmpeg, "write_frames", write_frames)
    with pytest.raises(FileError, match="FFmpeg, stopped early"):
        write_movie(tmp_path / "cut.mp4", sliding_square(3), 25)
    assert [path.name for path in tmp_path.iterdir()] == ["whole.mp4"]
