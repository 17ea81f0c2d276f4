"""Stored zlib streams: packs many that are much alike, and unpacks one without trusting its size."""

import zlib
from collections.abc import Iterable

_STEP = 16 << 20
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"
_TOO_SHORT = 256  # to be worth setting up a compressor


class Packer:
    """Makes ordinary zlib streams from pieces that are compressed apart, so that a recurring one is compressed once."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[bytes, bytes]] = {}

    def packed(self, pieces: Iterable[tuple[str | None, bytes]]) -> bytes:
        """A piece has a name if it is likely to equal the last one of that name."""
        blocks, checksum, fresh = [_ZLIB_HEADER], 1, b""
        for name, piece in pieces:
            checksum = zlib.adler32(piece, checksum)
            if name is None or len(piece) < _TOO_SHORT:
                fresh += piece
                continue
            last = self._last.get(name)
            if last is None or last[0] != piece:
                last = self._last[name] = piece, _deflated(piece, 6)
            blocks += [_deflated(fresh, 1), last[1]]
            fresh = b""
        return b"".join([*blocks, _deflated(fresh, 1), _LAST_BLOCK, checksum.to_bytes(4, "big")])


def _deflated(piece: bytes, level: int) -> bytes:
    """Blocks that refer to nothing before them and end on a whole byte."""
    if len(piece) < 2 * _TOO_SHORT:
        return b"\0" + len(piece).to_bytes(2, "little") + (len(piece) ^ 0xFFFF).to_bytes(2, "little") + piece
    stream = zlib.compressobj(level, zlib.DEFLATED, -zlib.MAX_WBITS)
    return stream.compress(piece) + stream.flush(zlib.Z_SYNC_FLUSH)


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
