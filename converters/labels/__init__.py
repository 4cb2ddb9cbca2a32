"""Labels of any kind become vertex numbers, exactly and out of core."""

from converters.labels.numbering import Numbering, number_labels
from converters.labels.vertices import VertexList, read_vertex_file

__all__ = ["Numbering", "VertexList", "number_labels", "read_vertex_file"]
