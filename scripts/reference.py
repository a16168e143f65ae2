"""Write the API reference, in Markdown, from a schema image on standard input."""

import re
import sys
from collections.abc import Iterator
from typing import Any

from google.protobuf.descriptor_pb2 import (
    DescriptorProto,
    EnumDescriptorProto,
    FieldDescriptorProto,
    FileDescriptorProto,
    FileDescriptorSet,
    ServiceDescriptorProto,
)

PACKAGE = "unpop.v1"
SECTIONS = {"service": "Calls", "job": "Jobs", "instance": "Instances", "result": "Results"}
OPENING = f"""\
# API reference

The gRPC package `{PACKAGE}`. This page is generated from the comments in
[protos/unpop/v1](../protos/unpop/v1) by `make stubs`. Start with
[Call it from your service](integrating.md), or with the [Python client](client.md).
"""


class Source:
    """A .proto file, and the comment on each thing in it."""

    def __init__(self, file: FileDescriptorProto) -> None:
        self.file = file
        self._comments = {
            tuple(place.path): re.sub(r"(?m)^ ", "", place.leading_comments).strip()
            for place in file.source_code_info.location
        }

    def each(self, parent: Any, kind: str, path: tuple[int, ...] = ()) -> Iterator[Any]:
        """The parent's children of one kind, each with its comment and its path."""
        number = parent.DESCRIPTOR.fields_by_name[kind].number
        for at, child in enumerate(getattr(parent, kind)):
            yield child, self._comments[*path, number, at], (*path, number, at)

    def service(self, service: ServiceDescriptorProto, path: tuple[int, ...]) -> Iterator[str]:
        for method, comment, _ in self.each(service, "method", path):
            returns = ("a stream of " if method.server_streaming else "") + link(method.output_type)
            yield f"### {method.name}"
            yield f"Takes {link(method.input_type)} and returns {returns}."
            yield comment

    def fields(self, message: DescriptorProto, path: tuple[int, ...]) -> Iterator[str]:
        rows = []
        for field, comment, _ in self.each(message, "field", path):
            scalar = FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()
            kind = link(field.type_name) if field.type_name else scalar
            if field.label == FieldDescriptorProto.LABEL_REPEATED:
                kind = f"repeated {kind}"
            elif field.proto3_optional:
                kind = f"optional {kind}"
            elif field.HasField("oneof_index"):
                kind += f", one of `{message.oneof_decl[field.oneof_index].name}`"
            rows.append([f"`{field.name}`", kind, comment])
        if rows:
            yield table(["field", "type", "meaning"], rows)

    def values(self, enum: EnumDescriptorProto, path: tuple[int, ...]) -> Iterator[str]:
        values = self.each(enum, "value", path)
        yield table(["value", "meaning"], [[f"`{v.name}`", comment] for v, comment, _ in values])

    def blocks(self) -> Iterator[str]:
        bodies = {"service": self.service, "message_type": self.fields, "enum_type": self.values}
        for kind, body in bodies.items():
            for item, comment, path in self.each(self.file, kind):
                yield f"### {item.name}"
                yield comment
                yield from body(item, path)


def link(type_name: str) -> str:
    package, _, name = type_name[1:].rpartition(".")
    return f"[{name}](#{name.lower()})" if package == PACKAGE else f"`{type_name[1:]}`"


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def main() -> None:
    files = FileDescriptorSet.FromString(sys.stdin.buffer.read()).file
    by_stem = {
        file.name.rpartition("/")[2].removesuffix(".proto"): file
        for file in files
        if file.package == PACKAGE
    }
    print(OPENING, end="")
    for stem in dict.fromkeys([*SECTIONS, *by_stem]):
        for block in [f"## {SECTIONS.get(stem, stem.title())}", *Source(by_stem[stem]).blocks()]:
            print(f"\n{block}")


if __name__ == "__main__":
    main()
