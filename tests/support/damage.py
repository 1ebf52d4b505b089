def mangled(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        pieces = [b"", b"-1", b"1e999", b",", b'"', b"\n", b"0", b"nan", b"999999", rng.randbytes(2)]
        data[start : start + rng.randrange(4)] = rng.choice(pieces)
    return bytes(data)
