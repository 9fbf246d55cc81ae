import { ProtocolError } from './errors.ts';

/** Chunks pass through unbuffered, so this only tells a corrupt size from a real one. */
const MAX_CHUNK_BYTES = 16 * 1024 * 1024;
const MAX_SIZE_LINE_BYTES = 1024;
const SIZE_LINE_SO_FAR = /^[ \t]*(?:[\da-f]+[ \t]*(?:;[ -~]*)?)?\r?\n?$/i;
const LINE_FEED = 0x0a;
const CRLF = Buffer.from('\r\n');

export const LAST_CHUNK: Buffer = Buffer.from('0\r\n\r\n');

/** `bytes` must not be empty: an empty chunk ends the stream. */
export function encodeChunk(bytes: Buffer): Buffer {
  return Buffer.concat([Buffer.from(`${bytes.length.toString(16)}\r\n`), bytes, CRLF]);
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
