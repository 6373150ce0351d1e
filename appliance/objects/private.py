"""Private elements, where the device has a group for them and the site has filled it."""

from pydicom.dataset import Dataset

from appliance.profiles.schema import PrivateBlock


def add_private(dataset: Dataset, block: PrivateBlock | None) -> None:
    if block is None or block.data is None:
        return
    elements = dataset.private_block(block.group, block.data.creator, create=True)
    if block.sequence is not None:
        item = Dataset()
        elements.add_new(block.sequence, "SQ", [item])
        elements = item.private_block(block.group, block.data.creator, create=True)
    for one in block.data.elements:
        elements.add_new(one.element, one.vr, one.value)


def private_tags(block: PrivateBlock | None) -> list[int]:
    """To ask for with N-GET."""
    dataset = Dataset()
    add_private(dataset, block)
    return list(dataset.keys())
