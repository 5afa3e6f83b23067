import struct

import cv2
import numpy as np
import pytest

from livedec.cli.main import main
from tests.concealers.situations import error, texture

TRUTH = np.tile(texture((12, 12, 3)), (5, 6, 1))
LOST = np.zeros(TRUTH.shape[:2], bool)
LOST[25:36, 30:43] = True
MASK = LOST * np.uint8(255)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("image.png", TRUTH | MASK[..., None])
    cv2.imwrite("mask.png", MASK)


def inpaint(*options, image="image.png", mask="mask.png", output="out.png"):
    assert main(["inpaint", image, mask, "-o", output, *options]) == 0
    return cv2.imread(output, cv2.IMREAD_UNCHANGED)


@pytest.mark.parametrize("method", ["criminisi", "rst", "tensor"])
def test_a_repeating_pattern_is_continued(method):
    assert np.array_equal(inpaint("--method", method), TRUTH)


@pytest.mark.parametrize("method", ["spatial", "fusion"])
def test_smooth_methods_fill_the_hole_and_keep_the_rest(method):
    result = inpaint("--method", method)
    assert np.array_equal(result[~LOST], TRUTH[~LOST])
    assert error(result, TRUTH, LOST) < 30


@pytest.mark.parametrize(
    ("name", "mask"),
    [
        ("ones.png", MASK // 255),
        ("noisy.jpg", MASK),
        ("red.png", np.dstack([0 * MASK, 0 * MASK, MASK])),
        ("layer.png", np.dstack([MASK | 255] * 3 + [MASK])),
        ("black strokes.png", np.dstack([0 * MASK] * 3 + [MASK])),
        ("erased from black.png", np.dstack([0 * MASK] * 3 + [~MASK])),
        ("erased from the photo.png", np.dstack([TRUTH, ~MASK])),
        ("opaque.png", np.dstack([MASK] * 3 + [MASK | 255])),
    ],
)
def test_masks_as_editors_save_them(name, mask):
    cv2.imwrite(name, mask)
    assert np.array_equal(inpaint(mask=name), TRUTH)


@pytest.mark.parametrize("paint", [(0, 0, 0), (0, 0, 255)], ids=["black", "red"])
def test_a_mask_painted_on_white(paint):
    cv2.imwrite("on white.png", np.where(LOST[..., None], paint, 255).astype(np.uint8))
    assert np.array_equal(inpaint("--fill", "black", mask="on white.png"), TRUTH)


def test_most_of_an_image_is_filled_if_it_is_scattered_or_meant():
    scattered = np.random.default_rng(0).random(LOST.shape) < 0.8
    for lost, options in ((scattered, ()), (~LOST, ("--fill", "white"))):
        cv2.imwrite("holed.png", TRUTH * ~lost[..., None])
        cv2.imwrite("most.png", lost * np.uint8(255))
        assert inpaint(*options, image="holed.png", mask="most.png").min() > 0


def test_each_hole_gets_the_method_for_its_size():
    holes = {
        "spatial": np.s_[20:140, 20:23],
        "tensor": np.s_[70:84, 130:144],
        "criminisi": np.s_[60:100, 300:340],
    }
    mask = np.zeros((160, 400), np.uint8)
    for hole in holes.values():
        mask[hole] = 255
    cv2.imwrite("image.png", texture(mask.shape) | mask)
    cv2.imwrite("mask.png", mask)
    chosen = inpaint()
    for method, hole in holes.items():
        assert np.abs(chosen - inpaint("--method", method).astype(int))[hole].max() <= 1


@pytest.mark.parametrize("method", ["spatial", "tensor", "criminisi"])
def test_a_narrow_range_of_sixteen_bits_keeps_its_precision(method):
    rows, columns = np.indices(LOST.shape)
    pattern = 3 * rows + 5 * columns if method == "spatial" else 5 * TRUTH[..., 0].astype(int)
    deep = (29000 + pattern).astype(np.uint16)
    deep[0, 0] = 65535  # a hot pixel
    cv2.imwrite("deep.png", deep * ~LOST)
    assert error(inpaint("--method", method, image="deep.png"), deep, LOST) < 2


def test_a_misspelt_method_is_a_fault_of_the_command_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        inpaint("--method", "tenser")
    assert "did you mean tensor" in capsys.readouterr().err


def test_grey_stays_grey():
    cv2.imwrite("grey.png", TRUTH[..., 0] | MASK)
    assert np.array_equal(inpaint(image="grey.png"), TRUTH[..., 0])


def test_alpha_and_sixteen_bits_are_kept():
    deep = np.dstack([TRUTH, MASK * 0 + 200]).astype(np.uint16) * 257 + 3
    cv2.imwrite("deep.png", np.where(LOST[..., None], np.uint16(0), deep))
    result = inpaint(image="deep.png")
    assert np.array_equal(result[~LOST], deep[~LOST])
    assert error(result, deep, LOST) < 257
    assert error(inpaint(image="deep.png", output="out.jpg"), TRUTH, LOST) < 10


def test_a_photo_is_turned_upright_to_meet_its_mask():
    jpeg = cv2.imencode(".jpg", np.rot90(TRUTH))[1].tobytes()
    exif = b"Exif\0\0MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x112, 3, 1, 6, 0, 0)
    with open("photo.jpg", "wb") as file:
        file.write(jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif + jpeg[2:])
    assert error(inpaint(image="photo.jpg"), TRUTH, ~LOST) < 10


def test_an_empty_mask_changes_nothing_and_says_so(caplog):
    cv2.imwrite("black.png", 0 * MASK)
    assert np.array_equal(inpaint(mask="black.png"), cv2.imread("image.png"))
    assert "all black" in caplog.text


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("absent.png mask.png -o out.png", "absent.png: No such file"),
        ("empty.png mask.png -o out.png", "cannot read empty.png as an image"),
        ("image.png text.png -o out.png", "cannot read text.png as an image"),
        ("real.tiff mask.png -o out.png", "float32"),
        ("image.png small.png -o out.png", "small.png is 72x9, but the image is 72x60"),
        ("image.png white.png -o out.png", "covers the whole image"),
        ("image.png mask.png -o out.xyz", "suffix"),
        ("image.png mask.png -o out.pgm", "cannot hold"),
        ("image.png mask.png -o image.png", "also the input"),
        ("image.png mask.png -o nowhere/out.png", "no folder"),
        ("image.png mask.png -o out.png --method bma", "is for video"),
        ("mask.png image.png -o out.png", "the image must come first"),
        ("image.png photo.png -o out.png", "photo.png looks like a photo"),
        ("image.png inverted.png -o out.png", "--fill black"),
    ],
)
def test_bad_input_gets_one_line_and_nothing_is_written(command, message, tmp_path, capfd):
    (tmp_path / "empty.png").touch()
    (tmp_path / "text.png").write_text("not an image")
    cv2.imwrite("real.tiff", MASK.astype(np.float32))
    cv2.imwrite("small.png", MASK[:9])
    cv2.imwrite("white.png", MASK | 255)
    cv2.imwrite("photo.png", TRUTH)
    cv2.imwrite("inverted.png", ~MASK)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["inpaint", *command.split()]) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
