"""Deflate (RFC 1951) for bytes that do not repeat, as the digits of radiation do not.

A general compressor spends its time on looking for repeats. Huffman codes alone make such bytes
as small, several times as fast, which saves about a fifth of the time of a large `diffuse` run.
Any zlib reads the result. Section numbers are those of https://www.rfc-editor.org/rfc/rfc1951.

Indices and shifts are cast to unsigned, which spares numba's test for a negative one.
"""

from typing import NamedTuple

import numpy as np

from gridsolar.kernels.compile import inline, kernel

REPETITIVE, NOISE = -1, -2  # what `encode` returns for bytes that it leaves to others
OVERHEAD = 200  # bytes, at most, for the table of codes and the end of the stream

# The alphabet: every byte, and a symbol that ends the block.
_BYTE_VALUES = 256
_END_OF_BLOCK = 256
_SYMBOLS = 257

_LONGEST_CODE = 14  # bits
_CODES_A_WRITE = 4  # so many of the longest codes, and seven waiting bits, fit in one word
_WORD_BYTES = 8
_SHORTENING_STEPS = 16  # passes in which the bar for a shorter code falls by the total

# Frequencies come from a sample. Every symbol starts at 1, so that one it misses has a code too.
_SAMPLE_WEIGHT = 4
_SAMPLE_SIZE = (2**_LONGEST_CODE - _SYMBOLS) // _SAMPLE_WEIGHT  # no share needs a longer code
_REPETITIVE_ONE_IN = 12  # where more bytes than this repeat twice, looking for repeats pays
_NOISE_BELOW = 1.2  # times the chance that two evenly random bytes are equal

# The header of a block with its own codes (section 3.2.7). Its fields, from the lowest bit up:
# BFINAL (1 bit), BTYPE (2), HLIT (5), HDIST (5) and HCLEN (4).
_DYNAMIC_BLOCK = 2
_DISTANCE_CODES = 2  # never used, but decoders want a complete set: two codes of one bit
_LENGTH_CODES = 19  # the alphabet in which the lengths of the codes are written
_RUN_CODES = 3  # the first of that alphabet, which stand for runs and are not used
_HEADER = _DYNAMIC_BLOCK << 1 | (_DISTANCE_CODES - 1) << 8 | (_LENGTH_CODES - 4) << 13
_HEADER_BITS = 17
_LENGTH_CODE_BITS = 4  # each of the lengths 0 to 15 is coded as itself
_LENGTH_FIELD_BITS = 3

# A stored block (section 3.2.4) begins its data on a whole byte.
_STORED_HEADER_BITS = 3  # BFINAL and BTYPE, all zero
_NO_DATA = 0xFFFF_0000  # LEN = 0, then its complement
_NO_DATA_BITS = 32


class _Cursor(NamedTuple):
    """How far the output has got: whole bytes, and up to seven bits that wait for more."""

    bytes_written: np.uint64
    waiting_bits: np.uint64
    waiting_count: np.uint64


@kernel
def encode(data: np.ndarray, out: np.ndarray) -> int | np.int64:
    """Write blocks that end on a whole byte, and return their size; or REPETITIVE or NOISE.

    ``out`` must hold twice the data and `OVERHEAD` bytes more.
    """
    counts = np.empty(_SYMBOLS, np.int64)
    total, repeats = _count_sample(data, counts)
    if repeats > total // _REPETITIVE_ONE_IN:
        return REPETITIVE
    if _is_noise(counts, total):
        return NOISE

    lengths = np.empty(_SYMBOLS, np.int64)
    codes = np.empty(_SYMBOLS, np.int64)
    _choose_lengths(counts, total, lengths)
    _assign_codes(lengths, codes)

    cursor = _write_header(out, lengths)
    cursor = _write_data(out, cursor, data, codes, lengths)
    cursor = _write(out, cursor, codes[_END_OF_BLOCK], lengths[_END_OF_BLOCK])
    cursor = _end_on_whole_byte(out, cursor)
    return np.int64(cursor.bytes_written)


@inline
def _count_sample(data: np.ndarray, counts: np.ndarray) -> tuple[int, int]:
    """Fill in the counts. Returns their total, and the part that equals the two bytes before."""
    for symbol in range(_SYMBOLS):
        counts[symbol] = 1
    total = _SYMBOLS
    repeats = 0
    stride = (len(data) // _SAMPLE_SIZE + 1) | 1  # odd, so as not to keep to the same columns
    for i in range(2, len(data), stride):
        byte = data[np.uint64(i)]
        counts[byte] += _SAMPLE_WEIGHT
        total += _SAMPLE_WEIGHT
        is_repeat = (byte == data[np.uint64(i - 1)]) & (byte == data[np.uint64(i - 2)])
        repeats += _SAMPLE_WEIGHT * is_repeat
    return total, repeats


@inline
def _is_noise(counts: np.ndarray, total: int) -> bool:
    """Whether all bytes are about equally common: Σ share² is then near its least, 1/256."""
    squares = 0
    for symbol in range(_BYTE_VALUES):
        squares += counts[symbol] * counts[symbol]
    return squares * _BYTE_VALUES < _NOISE_BELOW * total * total


@inline
def _choose_lengths(counts: np.ndarray, total: int, lengths: np.ndarray) -> None:
    """Shannon's lengths, ⌈-log2 share⌉; then shorter ones, until no code is left unused."""
    unused = 1 << _LONGEST_CODE  # counted in codes of the longest length
    for symbol in range(_SYMBOLS):
        length = 1
        while counts[symbol] << length < total:
            length += 1
        lengths[symbol] = length
        unused -= 1 << (_LONGEST_CODE - length)

    # The symbols whose codes are longest for their share are shortened first.
    bar = 2 * total
    while unused:
        bar -= total // _SHORTENING_STEPS + 1
        for symbol in range(_SYMBOLS):
            length = lengths[symbol]
            cost = 1 << (_LONGEST_CODE - length)
            if length > 1 and cost <= unused and counts[symbol] << length >= bar:
                lengths[symbol] = length - 1
                unused -= cost


@inline
def _assign_codes(lengths: np.ndarray, codes: np.ndarray) -> None:
    """The canonical codes of section 3.2.2."""
    code = 0
    for length in range(1, _LONGEST_CODE + 1):
        for symbol in range(_SYMBOLS):
            if lengths[symbol] == length:
                codes[symbol] = _reversed(code, length)
                code += 1
        code <<= 1


@inline
def _reversed(code: int, length: int) -> int:
    """Deflate packs bits from the lowest up, but a Huffman code from its highest."""
    result = 0
    for bit in range(length):
        result = result << 1 | (code >> bit) & 1
    return result


@inline
def _write_header(out: np.ndarray, lengths: np.ndarray) -> _Cursor:
    """Open a block, and give the length of every code, from which a decoder rebuilds them."""
    zero = np.uint64(0)
    cursor = _write(out, _Cursor(zero, zero, zero), _HEADER, _HEADER_BITS)
    for place in range(_LENGTH_CODES):
        length = 0 if place < _RUN_CODES else _LENGTH_CODE_BITS
        cursor = _write(out, cursor, length, _LENGTH_FIELD_BITS)
    for symbol in range(_SYMBOLS + _DISTANCE_CODES):
        length = lengths[symbol] if symbol < _SYMBOLS else 1
        cursor = _write(out, cursor, _reversed(length, _LENGTH_CODE_BITS), _LENGTH_CODE_BITS)
    return cursor


@inline
def _write_data(
    out: np.ndarray, cursor: _Cursor, data: np.ndarray, codes: np.ndarray, lengths: np.ndarray
) -> _Cursor:
    groups = len(data) // _CODES_A_WRITE
    for group in range(groups):
        bits = 0
        count = 0
        for place in range(_CODES_A_WRITE):
            byte = data[np.uint64(_CODES_A_WRITE * group + place)]
            bits |= codes[byte] << count
            count += lengths[byte]
        cursor = _write(out, cursor, bits, count)
    for i in range(_CODES_A_WRITE * groups, len(data)):
        cursor = _write(out, cursor, codes[data[i]], lengths[data[i]])
    return cursor


@inline
def _end_on_whole_byte(out: np.ndarray, cursor: _Cursor) -> _Cursor:
    """Add an empty stored block, so that another compressor's blocks can follow."""
    cursor = _write(out, cursor, 0, _STORED_HEADER_BITS)
    padding = -np.int64(cursor.waiting_count) % 8
    cursor = _write(out, cursor, 0, padding)
    return _write(out, cursor, _NO_DATA, _NO_DATA_BITS)


@inline
def _write(out: np.ndarray, cursor: _Cursor, bits: int, count: int | np.int64) -> _Cursor:
    """Append the lowest ``count`` of the ``bits``, at most 56."""
    word = cursor.waiting_bits | np.uint64(bits) << cursor.waiting_count
    filled = cursor.waiting_count + np.uint64(count)
    for byte in range(_WORD_BYTES):  # compiled to one store
        out[cursor.bytes_written + np.uint64(byte)] = word >> np.uint64(8 * byte)
    whole_bytes = filled // np.uint64(8)
    left_over = filled % np.uint64(8)
    waiting_bits = word >> (filled - left_over)
    return _Cursor(cursor.bytes_written + whole_bytes, waiting_bits, left_over)
