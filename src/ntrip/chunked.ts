import { ProtocolError } from './errors.ts';

/** Chunks pass through unbuffered, so this only tells a corrupt size from a real one. */
const MAX_CHUNK_BYTES = 16 * 1024 * 1024;
const MAX_SIZE_LINE_BYTES = 1024;
const SIZE_LINE_SO_FAR = /^[ \t]*(?:[\da-f]+[ \t]*(?:;[ -~]*)?)?\r?\n?$/i;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const HEX_DIGITS = Int8Array.from({ length: 256 }, (_, byte) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(byte).toLowerCase()),
);
const CRLF = Buffer.from('\r\n');

export const LAST_CHUNK: Buffer = Buffer.from('0\r\n\r\n');

/** `bytes` must not be empty: an empty chunk ends the stream. */
export function encodeChunk(bytes: Buffer): Buffer {
  return chunkOf([bytes]).chunk;
}

/** The parts as one chunk, and the part of that which is theirs. */
export function chunkOf(parts: readonly Buffer[]): { chunk: Buffer; body: Buffer } {
  let length = 0;
  for (const part of parts) length += part.length;
  const sizeLine = `${length.toString(16)}\r\n`;
  const chunk = Buffer.allocUnsafe(sizeLine.length + length + CRLF.length);
  let at = 0;
  for (; at < sizeLine.length; at++) chunk[at] = sizeLine.charCodeAt(at);
  for (const part of parts) {
    chunk.set(part, at);
    at += part.length;
  }
  chunk.set(CRLF, at);
  return { chunk, body: chunk.subarray(sizeLine.length, at) };
}

/** Undoes chunked transfer coding, from any fragments. A peer that announces it and does not use it is followed. */
export class Dechunker {
  #line = '';
  #coding: 'unknown' | 'chunked' | 'plain' = 'unknown';
  #remaining = 0;
  #ended = false;
  #fault: ProtocolError | undefined;

  get ended(): boolean {
    return this.#ended;
  }

  /** Set instead of thrown, so that the data in front of a broken size line is not lost with it. */
  get fault(): ProtocolError | undefined {
    return this.#fault;
  }

  push(bytes: Buffer): Buffer {
    if (this.#coding === 'plain') return bytes;
    const whole = this.#coding === 'chunked' && this.#isBetweenChunks ? soleChunkIn(bytes) : undefined;
    if (whole) return whole;
    const parts: Buffer[] = [];
    let at = 0;
    while (at < bytes.length && !this.#ended && !this.#fault) {
      if (this.#remaining > 0) {
        const part = bytes.subarray(at, at + this.#remaining);
        parts.push(part);
        this.#remaining -= part.length;
        at += part.length;
        continue;
      }
      const lineFeed = bytes.indexOf(LINE_FEED, at);
      const end = lineFeed < 0 ? bytes.length : lineFeed + 1;
      this.#line += bytes.toString('latin1', at, end);
      at = end;
      if (this.#coding === 'unknown' && !SIZE_LINE_SO_FAR.test(this.#line.slice(0, MAX_SIZE_LINE_BYTES))) {
        this.#coding = 'plain';
        return Buffer.concat([Buffer.from(this.#line, 'latin1'), bytes.subarray(at)]);
      }
      if (this.#line.length > MAX_SIZE_LINE_BYTES) this.#fail(`a chunk size line is over ${MAX_SIZE_LINE_BYTES} bytes`);
      else if (lineFeed >= 0) this.#readSizeLine();
    }
    return parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
  }

  get #isBetweenChunks(): boolean {
    return this.#remaining === 0 && this.#line === '' && !this.#ended && !this.#fault;
  }

  #readSizeLine(): void {
    const line = this.#line.trim();
    this.#line = '';
    if (line === '') return;
    this.#coding = 'chunked';
    const size = Number.parseInt(/^([\da-f]+)\s*(;|$)/i.exec(line)?.[1] ?? '', 16);
    if (Number.isNaN(size)) this.#fail('a chunk size is not a hexadecimal number');
    else if (size > MAX_CHUNK_BYTES) this.#fail(`a chunk is larger than ${MAX_CHUNK_BYTES} bytes`);
    else if (size === 0) this.#ended = true;
    else this.#remaining = size;
  }

  #fail(why: string): void {
    this.#fault = new ProtocolError(why);
  }
}

/** Nearly every read is one whole chunk, which is found without making a string. */
function soleChunkIn(bytes: Buffer): Buffer | undefined {
  let size = 0;
  let at = 0;
  for (; at < 4 && (HEX_DIGITS[bytes[at] as number] as number) >= 0; at++)
    size = size * 16 + (HEX_DIGITS[bytes[at] as number] as number);
  const end = at + 2 + size;
  const isWhole = size > 0 && end + 2 === bytes.length && isLineEnd(bytes, at) && isLineEnd(bytes, end);
  return isWhole ? bytes.subarray(at + 2, end) : undefined;
}

function isLineEnd(bytes: Buffer, at: number): boolean {
  return bytes[at] === CARRIAGE_RETURN && bytes[at + 1] === LINE_FEED;
}
