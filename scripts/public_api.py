"""Lists the library's public items, one on each line, from rustdoc's JSON.

    python3 scripts/public_api.py [CHECKOUT]           prints the list
    python3 scripts/public_api.py --check RELEASED     fails if a line of that file is missing

A type is named without its module, so moving it between private modules changes nothing. Whatever an
addition would break, such as the variants of an exhaustive enum, is on one line.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

Json = dict[str, Any]

# rustdoc's JSON is unstable. This is the format of the minimum Rust version, on which CI runs.
FORMAT_VERSION = 57

# The compiler's own marker traits, which no caller can name.
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq"}


def documentation(checkout: Path) -> Json:
    # A folder of its own, since the bootstrap setting would make cargo rebuild everything else.
    target = checkout.resolve() / "target" / "public-api"
    settings = {"RUSTC_BOOTSTRAP": "1", "CARGO_TARGET_DIR": str(target)}
    command = "cargo rustdoc --quiet --locked --lib -- -Z unstable-options --output-format json"
    subprocess.run(command.split(), cwd=checkout, env=os.environ | settings, check=True)
    crate: Json = json.loads((target / "doc" / "redq.json").read_text())
    if crate["format_version"] != FORMAT_VERSION:
        sys.exit(
            f"rustdoc wrote format {crate['format_version']}, and this reads {FORMAT_VERSION}"
        )
    return crate


def only(tagged: Json) -> tuple[str, Any]:
    """The variant of an enum in the JSON, and what it holds."""
    return next(iter(tagged.items()))


def listed(types: Iterable[Json]) -> str:
    return ", ".join(map(type_name, types))


def type_name(type_: Json | None) -> str:
    if type_ is None:
        return "()"
    kind, inner = only(type_)
    match kind:
        case "primitive" | "generic":
            return str(inner)
        case "resolved_path":
            return path_name(inner)
        case "tuple":
            return f"({listed(inner)})"
        case "slice":
            return f"[{type_name(inner)}]"
        case "array":
            return f"[{type_name(inner['type'])}; {inner['len']}]"
        case "borrowed_ref":
            lifetime = "'static " if inner["lifetime"] == "'static" else ""
            return (
                f"&{lifetime}{'mut ' * inner['is_mutable']}{type_name(inner['type'])}"
            )
        case "impl_trait":
            return f"impl {bounds(inner)}"
        case "dyn_trait":
            return "dyn " + " + ".join(
                path_name(bound["trait"]) for bound in inner["traits"]
            )
        case "qualified_path":
            return f"{type_name(inner['self_type'])}::{inner['name']}"
    raise ValueError(f"a type of kind {kind} has no name here")


def path_name(path: Json) -> str:
    name: str = path["path"].rsplit("::", 1)[-1]
    if not path["args"]:
        return name
    kind, inner = only(path["args"])
    if kind == "parenthesized":
        return f"{name}({listed(inner['inputs'])}) -> {type_name(inner['output'])}"
    arguments = [
        type_name(argument["type"]) for argument in inner["args"] if "type" in argument
    ]
    for constraint in inner["constraints"]:
        equal_to = constraint["binding"]["equality"]["type"]
        arguments.append(f"{constraint['name']} = {type_name(equal_to)}")
    return f"{name}<{', '.join(arguments)}>" if arguments else name


def bounds(given: list[Json]) -> str:
    traits = [
        path_name(own["trait_bound"]["trait"]) for own in given if "trait_bound" in own
    ]
    return " + ".join(traits + [own["outlives"] for own in given if "outlives" in own])


def generics(given: Json) -> str:
    """The type parameters, with the bounds on them."""
    parts = []
    for parameter in given["params"]:
        own = parameter["kind"].get("type")
        if own and not own["is_synthetic"]:
            parts.append(
                f"{parameter['name']}: {bounds(own['bounds'])}".removesuffix(": ")
            )
    for predicate in given["where_predicates"]:
        if own := predicate.get("bound_predicate"):
            parts.append(f"{type_name(own['type'])}: {bounds(own['bounds'])}")
    return f"<{', '.join(parts)}>" if parts else ""


class Listing:
    def __init__(self, crate: Json) -> None:
        self.index: Json = crate["index"]

    def items(self, ids: Iterable[int]) -> list[Json]:
        return [self.index[str(id_)] for id_ in ids if str(id_) in self.index]

    def lines(self, item: Json, path: str) -> Iterator[str]:
        """The lines of an item that has this public path, and of everything in it."""
        kind, inner = only(item["inner"])
        match kind:
            case "module":
                yield from self.module(inner, path)
            case "function":
                inputs = listed(type_ for _, type_ in inner["sig"]["inputs"])
                output = type_name(inner["sig"]["output"])
                yield f"fn {path}{generics(inner['generics'])}({inputs}) -> {output}"
            case "constant" | "assoc_const" | "assoc_type" | "type_alias":
                yield f"{kind} {path}: {type_name(inner['type'])}"
            case "struct_field":
                yield f"field {path}: {type_name(inner)}"
            case "struct" | "variant":
                yield f"{kind} {path}"
                yield from self.fields(item, inner["kind"], path)
            case "enum":
                yield f"enum {path}"
                yield from self.members(inner["variants"], path, is_closed(item))
            case "trait":
                yield f"trait {path}: {bounds(inner['bounds'])}, needs {self.required(inner)}"
                yield from self.members(inner["items"], path, closed=False)
            case _:
                raise ValueError(f"{path} is of kind {kind}, which is not listed here")
        if kind in ("struct", "enum"):
            for block in self.items(inner["impls"]):
                yield from self.implementation(block["inner"]["impl"], path)

    def module(self, module: Json, path: str) -> Iterator[str]:
        for item in self.items(module["items"]):
            export = item["inner"].get("use")
            name = export["name"] if export else item["name"]
            for target in self.items([export["id"]]) if export else [item]:
                yield from self.lines(target, f"{path}::{name}")

    def members(self, ids: list[int], path: str, closed: bool) -> Iterator[str]:
        members = self.items(ids)
        if closed:
            yield f"{path} has only {', '.join(sorted(member['name'] for member in members))}"
        for member in members:
            yield from self.lines(member, f"{path}::{member['name']}")

    def fields(self, item: Json, shape: Json | str, path: str) -> Iterator[str]:
        if isinstance(shape, str):
            return
        kind, inner = only(shape)
        ids = inner if kind == "tuple" else inner["fields"]
        has_private = None in ids if kind == "tuple" else inner["has_stripped_fields"]
        yield from self.members(ids, path, is_closed(item) and not has_private)

    def required(self, trait: Json) -> list[str]:
        items = self.items(trait["items"])
        return sorted(
            own["name"] for own in items if not only(own["inner"])[1].get("has_body")
        )

    def implementation(self, block: Json, path: str) -> Iterator[str]:
        if block["trait"] is None:
            yield from self.members(
                block["items"], path + generics(block["generics"]), closed=False
            )
        elif not (block["blanket_impl"] or block["is_negative"]):
            trait = path_name(block["trait"])
            if trait not in UNSTABLE_TRAITS:
                yield f"{path} is {trait}"


def is_closed(item: Json) -> bool:
    """Whether callers may name all its members, so that one more would break them."""
    return "non_exhaustive" not in item["attrs"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "checkout", nargs="?", type=Path, default=Path(__file__).parent.parent
    )
    parser.add_argument("--check", type=Path, metavar="RELEASED")
    arguments = parser.parse_args()
    crate = documentation(arguments.checkout)
    present = set(Listing(crate).lines(crate["index"][str(crate["root"])], "redq"))
    if arguments.check is None:
        print("\n".join(sorted(present)))
    elif missing := sorted(set(arguments.check.read_text().splitlines()) - present):
        sys.exit("These released items are missing or changed:\n" + "\n".join(missing))


if __name__ == "__main__":
    main()
