"""Adds private elements, where the device has a group for them and the site supplies the data."""

from pydicom.dataset import Dataset

from appliance.profiles.schema import PrivateBlock


def add_private(dataset: Dataset, block: PrivateBlock | None) -> None:
    """Adds the block's elements to the data set. Does nothing if the block has no data."""
    if block is None or block.data is None:
        return
    elements = dataset.private_block(block.group, block.data.creator, create=True)
    if block.sequence is not None:
        item = Dataset()
        elements.add_new(block.sequence, "SQ", [item])
        elements = item.private_block(block.group, block.data.creator, create=True)
    for entry in block.data.elements:
        elements.add_new(entry.element, entry.vr, entry.value)


def private_tags(block: PrivateBlock | None) -> list[int]:
    """Returns the block's top-level tags, to ask for in an N-GET."""
    dataset = Dataset()
    add_private(dataset, block)
    return list(dataset.keys())
