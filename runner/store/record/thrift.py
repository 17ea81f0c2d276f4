"""Thrift's compact encoding, as far as a Parquet footer uses it. Arrow can read a footer but not move its offsets."""

from typing import Any

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, _, STRUCT = range(1, 13)

# By field number, the type and the value. A list's value is the type of its items and the items.
Struct = dict[int, tuple[int, Any]]


def decode(data: bytes) -> Struct:
    at = 0

    def unsigned() -> int:
        nonlocal at
        number = shift = 0
        while True:
            byte = data[at]
            at += 1
            number |= (byte & 127) << shift
            if byte < 128:
                return number
            shift += 7

    def value(kind: int) -> Any:
        nonlocal at
        if I16 <= kind <= I64:
            number = unsigned()
            return (number >> 1) ^ -(number & 1)
        if kind == STRUCT:
            fields: Struct = {}
            field = 0
            while head := data[at]:
                at += 1
                field = field + (head >> 4) if head >> 4 else value(I16)
                fields[field] = head & 15, None if head & 15 <= FALSE else value(head & 15)
            at += 1
            return fields
        if kind in (LIST, SET):
            head = data[at]
            at += 1
            return head & 15, [value(head & 15) for _ in range(head >> 4 if head < 0xF0 else unsigned())]
        if kind > BINARY:
            raise ValueError(f"no Parquet footer has Thrift type {kind}")
        size = unsigned() if kind == BINARY else 8 if kind == DOUBLE else 1
        at += size
        return data[at - size : at]

    return value(STRUCT)


def encode(struct: Struct) -> bytes:
    """A struct within it may be given as bytes, encoded already."""
    out = bytearray()

    def unsigned(number: int) -> None:
        while number > 127:
            out.append(number & 127 | 128)
            number >>= 7
        out.append(number)

    def value(kind: int, item: Any) -> None:
        if I16 <= kind <= I64:
            unsigned((item << 1) ^ (item >> 63))
        elif isinstance(item, dict):
            last = 0
            for field, (inner, content) in sorted(item.items()):
                if field - last <= 15:
                    out.append((field - last) << 4 | inner)
                else:
                    out.append(inner)
                    value(I16, field)
                if inner > FALSE:
                    value(inner, content)
                last = field
            out.append(0)
        elif kind in (LIST, SET):
            inner, items = item
            out.append(min(len(items), 15) << 4 | inner)
            if len(items) >= 15:
                unsigned(len(items))
            for each in items:
                value(inner, each)
        else:
            if kind == BINARY:
                unsigned(len(item))
            out.extend(item)

    value(STRUCT, struct)
    return bytes(out)
