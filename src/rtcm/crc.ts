/** CRC-24Q: initial value 0, no reflection, no final XOR. A whole good frame gives 0. */
const POLYNOMIAL = 0x1864cfb;
const LONGEST_SPAN = 1029;

const TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 16;
  for (let bit = 0; bit < 8; bit++) crc = timesX(crc);
  return crc;
});

/** x^(8n) modulo the polynomial: what n further bytes multiply a CRC by. */
const SHIFTS = new Int32Array(LONGEST_SPAN + 1).fill(1);
for (let bytes = 1; bytes <= LONGEST_SPAN; bytes++) SHIFTS[bytes] = advance(SHIFTS[bytes - 1] as number, 0);

/** What a byte adds to the CRC when 1, 2 or 3 more follow it, so that four can be taken in one step. */
const AFTER_1 = TABLE.map((crc) => advance(crc, 0));
const AFTER_2 = AFTER_1.map((crc) => advance(crc, 0));
const AFTER_3 = AFTER_2.map((crc) => advance(crc, 0));

export function crc24q(bytes: Uint8Array, start = 0, end: number = bytes.length): number {
  let crc = 0;
  let index = start;
  for (; index + 4 <= end; index += 4) {
    crc =
      (AFTER_3[(crc >> 16) ^ (bytes[index] as number)] as number) ^
      (AFTER_2[((crc >> 8) & 0xff) ^ (bytes[index + 1] as number)] as number) ^
      (AFTER_1[(crc & 0xff) ^ (bytes[index + 2] as number)] as number) ^
      (TABLE[bytes[index + 3] as number] as number);
  }
  for (; index < end; index++) crc = advance(crc, bytes[index] as number);
  return crc;
}

/**
 * The CRC of any frame-sized span in constant time, from the CRC of every prefix. Without it, noise full of
 * preambles would cost a kilobyte of CRC for each of its bytes.
 */
export class SpanCrcs {
  readonly #prefixes: Int32Array;

  constructor(bytes: Uint8Array) {
    this.#prefixes = new Int32Array(bytes.length + 1);
    let crc = 0;
    for (let index = 0; index < bytes.length; index++) {
      crc = advance(crc, bytes[index] as number);
      this.#prefixes[index + 1] = crc;
    }
  }

  of(start: number, end: number): number {
    return (this.#prefixes[end] as number) ^ multiply(this.#prefixes[start] as number, SHIFTS[end - start] as number);
  }
}

function advance(crc: number, byte: number): number {
  return ((crc << 8) & 0xffffff) ^ (TABLE[(crc >> 16) ^ byte] as number);
}

function timesX(value: number): number {
  return (value << 1) ^ (-(value >> 23) & POLYNOMIAL);
}

function multiply(a: number, b: number): number {
  let product = 0;
  for (let bit = 23; bit >= 0; bit--) product = timesX(product) ^ (-((b >> bit) & 1) & a);
  return product;
}
