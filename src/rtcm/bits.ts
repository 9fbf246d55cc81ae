// Fields are packed most significant bit first. Arithmetic stands in for shifts, which stop at 32 bits.

export function readUnsigned(bytes: Uint8Array, offset: number, width: number): number {
  const end = offset + width;
  let value = 0;
  for (let bit = offset; bit < end; ) {
    const count = Math.min(8 - (bit & 7), end - bit);
    value = value * (1 << count) + (((bytes[bit >> 3] as number) >> (8 - (bit & 7) - count)) & ((1 << count) - 1));
    bit += count;
  }
  return value;
}

export function readSigned(bytes: Uint8Array, offset: number, width: number): number {
  const value = readUnsigned(bytes, offset, width);
  return value >= 2 ** (width - 1) ? value - 2 ** width : value;
}

/** Writes an integer, in two's complement if it is negative. */
export function writeBits(bytes: Uint8Array, offset: number, width: number, value: number): void {
  let rest = value < 0 ? value + 2 ** width : value;
  for (let end = offset + width; end > offset; ) {
    const shift = -end & 7;
    const count = Math.min(8 - shift, end - offset);
    const mask = ((1 << count) - 1) << shift;
    const index = (end - 1) >> 3;
    // A shift keeps the low 32 bits of any whole number.
    bytes[index] = ((bytes[index] as number) & ~mask) | ((rest << shift) & mask);
    rest = Math.floor(rest / (1 << count));
    end -= count;
  }
}
