"""Unpacks a stored zlib stream without trusting its size."""

import zlib

_STEP = 16 << 20


def unpacked(packed: bytes, most: int) -> bytes:
    """Raises ValueError or zlib.error. A large stream is measured first, so that refusing it takes no memory."""
    stream = zlib.decompressobj()
    start = stream.decompress(packed, _STEP)
    size = len(start)
    while not stream.eof:
        step = len(stream.decompress(stream.unconsumed_tail, _STEP))
        size += step
        if size > most:
            raise ValueError(f"it unpacks to more than the limit of {most >> 20:,} MiB")
        if not step and not stream.eof:
            raise ValueError("it is cut short")
    return start if size == len(start) else zlib.decompress(packed, bufsize=size)
