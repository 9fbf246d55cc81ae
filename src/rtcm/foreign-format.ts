export interface ForeignFormat {
  readonly name: string;
  /** Another format of corrections: unlike a receiver's chatter, it will not give way to RTCM 3. */
  readonly isCorrections: boolean;
}

/** Enough to see several messages of any format, past a receiver's start-up text. */
const SAMPLE_BYTES = 65_536;

const FORMATS: readonly (ForeignFormat & { matches(bytes: Buffer, text: string): boolean })[] = [
  { name: 'RTCM 2', isCorrections: true, matches: (bytes) => countRtcm2Messages(bytes) >= 2 },
  { name: 'CMR', isCorrections: true, matches: (bytes) => countPackets(bytes, isCmrPacket) >= 3 },
  { name: 'u-blox UBX', isCorrections: false, matches: (bytes) => countPackets(bytes, isUbxPacket) >= 1 },
  { name: 'an NTRIP sourcetable', isCorrections: false, matches: (_, text) => /^(STR|CAS|NET);/m.test(text) },
  { name: 'NMEA', isCorrections: false, matches: (_, text) => /\$[A-Z]{5},[ -~]{0,120}\*[\dA-F]{2}/.test(text) },
  { name: 'RINEX', isCorrections: false, matches: (_, text) => text.includes('RINEX VERSION / TYPE') },
  { name: 'UTF-16 text', isCorrections: false, matches: (_, text) => /^(\xff\xfe|\xfe\xff)/.test(text) },
  { name: 'HTML', isCorrections: false, matches: (_, text) => /<html|<!doctype html/i.test(text) },
];

/** Keeps the start of a stream in which no RTCM 3 has been found, to say what it is instead. */
export class FormatSniffer {
  #sample: Buffer = Buffer.alloc(0);
  #examinedBytes = 0;

  get isEmpty(): boolean {
    return this.#sample.length === 0;
  }

  add(chunk: Buffer): void {
    if (this.#sample.length >= SAMPLE_BYTES) return;
    this.#sample = Buffer.concat([this.#sample, chunk], Math.min(SAMPLE_BYTES, this.#sample.length + chunk.length));
  }

  identify(): ForeignFormat | undefined {
    const text = this.#sample.toString('latin1');
    return FORMATS.find((format) => format.matches(this.#sample, text));
  }

  /** `identify` for use on every read: it looks again only once the sample has grown by half. */
  identifyAsItGrows(): ForeignFormat | undefined {
    if (this.#sample.length < this.#examinedBytes * 1.5) return undefined;
    this.#examinedBytes = this.#sample.length;
    return this.identify();
  }

  /** What the stream is, as the end of a sentence that begins "it is". */
  describe(): string {
    if (this.isEmpty) return 'empty';
    const format = this.identify();
    return format ? `${format.name}, not RTCM 3` : 'in an unknown format, not RTCM 3';
  }
}

function countPackets(bytes: Buffer, startsAt: (bytes: Buffer, at: number) => boolean): number {
  let count = 0;
  for (let at = 0; at < bytes.length; at++) if (startsAt(bytes, at)) count++;
  return count;
}

/** STX, status, type, length, data, the sum of all but STX, ETX. CMR+ and CMRx share the envelope. */
function isCmrPacket(bytes: Buffer, at: number): boolean {
  const sumAt = at + 4 + (bytes[at + 3] ?? 0);
  if (bytes[at] !== 0x02 || sumAt === at + 4 || bytes[sumAt + 1] !== 0x03) return false;
  return bytes.subarray(at + 1, sumAt).reduce((sum, byte) => (sum + byte) & 0xff, 0) === bytes[sumAt];
}

/** Two sync bytes, class, id, a 16-bit length, data, a Fletcher checksum. Short ones are enough to tell by. */
function isUbxPacket(bytes: Buffer, at: number): boolean {
  if (bytes[at] !== 0xb5 || bytes[at + 1] !== 0x62 || (bytes[at + 5] ?? 0xff) > 1) return false;
  const sumAt = at + 6 + bytes.readUInt16LE(at + 4);
  let first = 0;
  let second = 0;
  for (const byte of bytes.subarray(at + 2, sumAt)) {
    first = (first + byte) & 0xff;
    second = (second + first) & 0xff;
  }
  return bytes[sumAt] === first && bytes[sumAt + 1] === second;
}

const WORD_BITS = 30;
const RTCM2_PREAMBLE = [0, 1, 1, 0, 0, 1, 1, 0];

/** The GPS parity equations, by bit number in the word; 0 and −1 are the last two bits of the word before. */
const PARITY: readonly (readonly number[])[] = [
  [-1, 1, 2, 3, 5, 6, 10, 11, 12, 13, 14, 17, 18, 20, 23],
  [0, 2, 3, 4, 6, 7, 11, 12, 13, 14, 15, 18, 19, 21, 24],
  [-1, 1, 3, 4, 5, 7, 8, 12, 13, 14, 15, 16, 19, 20, 22],
  [0, 2, 4, 5, 6, 8, 9, 13, 14, 15, 16, 17, 20, 21, 23],
  [0, 1, 3, 5, 6, 7, 9, 10, 14, 15, 16, 17, 18, 21, 22, 24],
  [-1, 3, 5, 6, 8, 9, 10, 11, 13, 15, 19, 22, 23, 24],
];

/** RTCM 2 sends six bits to a byte, lowest first, in 30-bit words that the word before may invert. */
function countRtcm2Messages(bytes: Buffer): number {
  const carriers = bytes.filter((byte) => byte >> 6 === 1);
  const bitAt = (index: number): number => ((carriers[Math.floor(index / 6)] ?? 0) >> (index % 6)) & 1;
  const dataBit = (word: number, number: number): number =>
    bitAt(word + number - 1) ^ (number > 0 ? bitAt(word - 1) : 0);
  const hasParity = (word: number): boolean =>
    PARITY.every((terms, row) => terms.reduce((sum, term) => sum ^ dataBit(word, term), 0) === bitAt(word + 24 + row));

  let count = 0;
  for (let word = 2; word + 3 * WORD_BITS <= carriers.length * 6; word++) {
    if (!RTCM2_PREAMBLE.every((bit, index) => dataBit(word, index + 1) === bit)) continue;
    if (hasParity(word) && hasParity(word + WORD_BITS) && hasParity(word + 2 * WORD_BITS)) count++;
  }
  return count;
}
