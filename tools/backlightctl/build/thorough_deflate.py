"""Deflate blocks (RFC 1951) from the cheapest parse, where zlib takes the first good one.

It is slow, and saves a few percent. Zopfli does the same, but only with a window too large for a board.
"""

import heapq
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, groupby, pairwise

Token = tuple[int, int]
"""A length and a distance, or a byte and 0."""

_SHORTEST, _LONGEST = 3, 258
_END, _FIRST_LENGTH = 256, 257
_ROUNDS = 3

# Section 3.2.5: each symbol's extra bits, and its first value
_LENGTH_BITS = [max(symbol // 4 - 1, 0) for symbol in range(28)] + [0]
_LENGTH_BASES = [*accumulate((1 << bits for bits in _LENGTH_BITS[:27]), initial=_SHORTEST), _LONGEST]
_DISTANCE_BITS = [max(symbol // 2 - 1, 0) for symbol in range(30)]
_DISTANCE_BASES = [*accumulate((1 << bits for bits in _DISTANCE_BITS[:-1]), initial=1)]
# Sections 3.2.6 and 3.2.7
_FIXED = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8, [5] * 30
_HEADER_ORDER = 16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15


def _symbol(bases: list[int], value: int) -> int:
    return bisect_right(bases, value) - 1


def _bits(value: int, count: int) -> str:
    """In the order in which they are sent."""
    return f"{value:0{count}b}"[::-1] if count else ""


def _matches(text: bytes, window: int) -> list[list[Token]]:
    """At each place, the nearest match, and then each that is longer than the last."""
    places: dict[bytes, list[int]] = {}
    found: list[list[Token]] = []
    for here in range(len(text)):
        earlier = places.setdefault(text[here : here + _SHORTEST], [])
        best, most = _SHORTEST - 1, min(_LONGEST, len(text) - here)
        found.append([])
        for there in reversed(earlier):
            if here - there > window or best >= most:
                break
            length = best
            while length < most and text[there : there + length + 1] == text[here : here + length + 1]:
                length += 1
            if length > best:
                best = length
                found[here].append((length, here - there))
        earlier.append(here)
    return found


def _cheapest(data: bytes, matches: list[list[Token]], main: list[int], far: list[int]) -> list[Token]:
    """If the symbols have codes of these lengths. One that has none is taken to be dear."""
    main, far = [size or 12 for size in main], [size or 7 for size in far]
    symbols = [_symbol(_LENGTH_BASES, length) for length in range(_LONGEST + 1)]
    length_costs = [main[_FIRST_LENGTH + symbol] + _LENGTH_BITS[symbol] for symbol in symbols]
    costs, choices = [0] * (len(data) + 1), [(byte, 0) for byte in data]
    for here in reversed(range(len(data))):
        least, shortest = main[data[here]] + costs[here + 1], _SHORTEST
        for longest, distance in matches[here]:
            symbol = _symbol(_DISTANCE_BASES, distance)
            distance_cost = far[symbol] + _DISTANCE_BITS[symbol]
            for length in range(shortest, min(longest, len(data) - here) + 1):
                if (cost := distance_cost + length_costs[length] + costs[here + length]) < least:
                    least, choices[here] = cost, (length, distance)
            shortest = longest + 1
        costs[here] = least
    tokens, here = [], 0
    while here < len(data):
        tokens.append(choices[here])
        here += choices[here][0] if choices[here][1] else 1
    return tokens


def _code_sizes(counts: Mapping[int, int], symbols: int, most: int, least_count: int = 1) -> list[int]:
    """Huffman's, for at least two symbols. Rare ones that count alike make a shorter header."""
    used = counts if len(counts) > 1 else {0: 1, 1: 1, **counts}
    groups = sorted((max(count, least_count), [symbol]) for symbol, count in used.items())
    sizes = [0] * symbols
    while groups[1:]:
        (one, first), (other, second) = heapq.heappop(groups), heapq.heappop(groups)
        for symbol in first + second:
            sizes[symbol] += 1
        heapq.heappush(groups, (one + other, first + second))
    return sizes if max(sizes) <= most else _code_sizes(counts, symbols, most, 2 * least_count)


def _codes(sizes: list[int]) -> dict[int, str]:
    codes, code, last = {}, 0, 0
    for size, symbol in sorted((size, symbol) for symbol, size in enumerate(sizes) if size):
        code <<= size - last
        codes[symbol], code, last = f"{code:0{size}b}", code + 1, size
    return codes


def _runs(sizes: list[int]) -> Iterator[tuple[int, str]]:
    """The header's symbols, each with its extra bits."""
    for size, run in groupby(sizes):
        left = len([*run])
        if size:
            yield size, ""
            left -= 1
        while left >= 3:
            symbol, least, bits = (16, 3, 2) if size else (17, 3, 3) if left < 11 else (18, 11, 7)
            count = min(left, least + (1 << bits) - 1)
            yield symbol, _bits(count - least, bits)
            left -= count
        yield from [(size, "")] * left


def _trimmed(sizes: list[int], least: int) -> list[int]:
    return sizes[: max(least, *(place + 1 for place, size in enumerate(sizes) if size))]


def _header(main: list[int], far: list[int]) -> str:
    main, far = _trimmed(main, _FIRST_LENGTH), _trimmed(far, 1)
    runs = list(_runs(main + far))
    sizes = _code_sizes(Counter(symbol for symbol, _ in runs), len(_HEADER_ORDER), 7)
    listed, codes = _trimmed([sizes[symbol] for symbol in _HEADER_ORDER], 4), _codes(sizes)
    counts = _bits(len(main) - _FIRST_LENGTH, 5) + _bits(len(far) - 1, 5) + _bits(len(listed) - 4, 4)
    lengths = "".join(_bits(size, 3) for size in listed)
    return counts + lengths + "".join(codes[symbol] + extra for symbol, extra in runs)


def _symbols(tokens: list[Token]) -> Iterator[tuple[int, int, str]]:
    """Each with its alphabet, 1 for a distance, and its extra bits."""
    for value, distance in tokens:
        if distance:
            long, far = _symbol(_LENGTH_BASES, value), _symbol(_DISTANCE_BASES, distance)
            yield 0, _FIRST_LENGTH + long, _bits(value - _LENGTH_BASES[long], _LENGTH_BITS[long])
            yield 1, far, _bits(distance - _DISTANCE_BASES[far], _DISTANCE_BITS[far])
        else:
            yield 0, value, ""
    yield 0, _END, ""


def _coded(symbols: list[tuple[int, int, str]], main: list[int], far: list[int]) -> str:
    codes = _codes(main), _codes(far)
    return "".join(codes[alphabet][symbol] + extra for alphabet, symbol, extra in symbols)


def _attempts(data: bytes, matches: list[list[Token]]) -> Iterator[str]:
    """Ways to write one block that is not the last. Each round parses with the codes of the one before."""
    symbols = list(_symbols(_cheapest(data, matches, *_FIXED)))
    yield "0" + _bits(1, 2) + _coded(symbols, *_FIXED)
    for is_last in [False] * (_ROUNDS - 1) + [True]:
        counts = [Counter(symbol for kind, symbol, _ in symbols if kind == each) for each in (0, 1)]
        for least_count in (1, 2, 3) if is_last else (1,):
            sizes = _code_sizes(counts[0], 286, 15, least_count), _code_sizes(counts[1], 30, 15)
            yield "0" + _bits(2, 2) + _header(*sizes) + _coded(symbols, *sizes)
        if not is_last:
            symbols = list(_symbols(_cheapest(data, matches, *sizes)))


def blocks(data: bytes, primer: bytes, cuts: Sequence[int], window: int) -> bytes:
    """A block for each piece between the cuts, and then the start of a stored block, up to its length."""
    matches = _matches(primer + data, window)[len(primer) :]
    pieces = pairwise((0, *cuts, len(data)))
    bits = "".join(min(_attempts(data[start:end], matches[start:end]), key=len) for start, end in pieces)
    bits += "000"
    return int(bits[::-1], 2).to_bytes(-(-len(bits) // 8), "little")
