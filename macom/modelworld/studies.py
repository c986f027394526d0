"""What-if studies that are saved with a model."""

from macom.modelworld.base import Part


class Study(Part):
    """A saved study."""

    title: str = ""
