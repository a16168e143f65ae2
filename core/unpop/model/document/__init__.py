"""Reading the JSON document, already parsed into dicts and lists, into columns."""

from unpop.model.document.reading import DOCUMENT_VERSION, read_document

__all__ = ["DOCUMENT_VERSION", "read_document"]
