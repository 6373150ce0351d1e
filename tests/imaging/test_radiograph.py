import numpy as np

from appliance.imaging.radiograph import radiograph


def chest(seed, photometric="MONOCHROME2"):
    return radiograph(489, 402, 12, 0.875, photometric, seed).pixels


def test_the_same_seed_gives_the_same_pixels():
    assert np.array_equal(chest(1), chest(1))
    assert not np.array_equal(chest(1), chest(2))


def test_air_is_darker_than_lung_and_lung_than_belly():
    pixels = chest(1)
    air, lung, belly = (
        pixels[row : row + 10, column : column + 10].mean()
        for row, column in ((400, 2), (220, 110), (430, 130))
    )
    assert air + 500 < lung < belly - 500 and pixels.max() < 4096


def test_monochrome1_is_the_same_picture():
    assert np.array_equal(chest(1, "MONOCHROME1"), 4095 - chest(1))
