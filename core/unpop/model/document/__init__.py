"""The JSON document, as dicts and lists: reading it into columns, and writing an instance."""

from unpop.model.document.reading import DOCUMENT_KEYS, document_version, read_document
from unpop.model.document.writing import write_document

__all__ = ["DOCUMENT_KEYS", "document_version", "read_document", "write_document"]
