import { printable } from '../common/text.ts';
import { Dechunker } from './chunked.ts';
import { ProtocolError } from './errors.ts';
import { addHeader, type Headers, MAX_HEAD_BYTES } from './head.ts';

export interface CasterAnswer {
  /** A `page` is HTML. */
  readonly kind: 'stream' | 'table' | 'page' | 'refusal';
  /** The HTTP status, or the nearest one to a version 1 "ERROR - …" line. */
  readonly status: number;
  /** The status line, safe to log. */
  readonly line: string;
}

const NOTHING: Buffer = Buffer.alloc(0);
/** After ICY, headers may follow or data may. This is what could still turn out to be a header or the blank line. */
const HEADER_SO_FAR = /^(?:[A-Za-z][\w-]{0,63}(?::[\t -\xff]*)?)?\r?$/;
const WHOLE_HEADER = /^(?:[A-Za-z][\w-]{0,63}:[\t -\xff]*)?\r?$/;

const TABLE_ROW = /^(?:(?:STR|CAS|NET);|ENDSOURCETABLE)/;
/** After an HTTP status any line counts as a header, unless it is plainly data: binary, NMEA or a row. */
const PLAINLY_DATA = /^[\xd3$]|[\0-\x08\x0b\x0c\x0e-\x1f]/;
const CHUNK_SIZE = /^[\da-f]+\r?$/i;

/** Reads a caster's reply from any fragments: first its answer, then its body with any chunking undone. */
export class ReplyReader {
  readonly headers: Headers = new Map();
  #state: 'status' | 'headers' | 'icy-headers' | 'body' = 'status';
  #text = '';
  #headBytes = 0;
  #statusLine = '';
  #answer: CasterAnswer | undefined;
  #dechunker: Dechunker | undefined;

  get answer(): CasterAnswer | undefined {
    return this.#answer;
  }

  /** The caster sent its last chunk. */
  get ended(): boolean {
    return this.#dechunker?.ended ?? false;
  }

  get fault(): ProtocolError | undefined {
    return this.#dechunker?.fault;
  }

  /** Returns the body bytes in `chunk`. Throws ProtocolError on a head that is too long. */
  push(chunk: Buffer): Buffer {
    const body = this.#state === 'body' ? chunk : this.#readHead(chunk);
    return this.#dechunker ? this.#dechunker.push(body) : body;
  }

  /** Nothing has come for a while. Returns whether that settles the answer: some casters never end their head. */
  pause(): boolean {
    if (this.#answer || this.#state !== 'headers' || this.#text !== '') return false;
    this.#decide(kindOf(this.headers), this.#statusLine);
    return true;
  }

  /** The connection closed: a status line without the rest of its head still counts as a refusal. */
  end(): void {
    const line = this.#statusLine || this.#text.trim();
    if (!this.#answer && line !== '' && statusOf(line) !== 200) this.#decide('refusal', line);
  }

  #readHead(chunk: Buffer): Buffer {
    this.#text += chunk.toString('latin1');
    while (this.#state !== 'body') {
      const lineFeed = this.#text.indexOf('\n');
      const line = lineFeed < 0 ? this.#text : this.#text.slice(0, lineFeed);
      if (this.#state === 'icy-headers' && !(lineFeed < 0 ? HEADER_SO_FAR : WHOLE_HEADER).test(line)) break;
      if (this.#state === 'headers' && this.#startsBody(line, lineFeed >= 0)) break;
      if (this.#headBytes + line.length > MAX_HEAD_BYTES) {
        throw new ProtocolError(`the reply's head is longer than ${MAX_HEAD_BYTES} bytes`);
      }
      if (lineFeed < 0) return NOTHING;
      this.#headBytes += lineFeed + 1;
      this.#text = this.#text.slice(lineFeed + 1);
      this.#readLine(line.trim());
    }
    this.#state = 'body';
    if (!this.#answer) this.#decide(TABLE_ROW.test(this.#text) ? 'table' : kindOf(this.headers), this.#statusLine);
    if (this.#isChunked) this.#dechunker = new Dechunker();
    const body = Buffer.from(this.#text, 'latin1');
    this.#text = '';
    return body;
  }

  get #isChunked(): boolean {
    return /chunked/i.test(this.headers.get('transfer-encoding') ?? '');
  }

  #startsBody(line: string, isWhole: boolean): boolean {
    return PLAINLY_DATA.test(line) || TABLE_ROW.test(line) || (isWhole && this.#isChunked && CHUNK_SIZE.test(line));
  }

  #readLine(line: string): void {
    if (this.#state === 'status') {
      if (line !== '') this.#readStatus(line);
    } else if (line !== '') {
      addHeader(this.headers, line);
    } else {
      this.#state = 'body';
    }
  }

  #readStatus(line: string): void {
    this.#statusLine = line;
    this.#state = 'icy-headers';
    if (statusOf(line) !== 200) this.#decide('refusal', line);
    else if (/^SOURCETABLE/i.test(line)) this.#decide('table', line);
    // The stream is open at once: a VRS says no more until it has a position.
    else if (!/^HTTP/i.test(line)) this.#decide('stream', line);
    else this.#state = 'headers';
  }

  #decide(kind: CasterAnswer['kind'], line: string): void {
    this.#answer = { kind, status: statusOf(line), line: printable(line, 80) };
  }
}

function kindOf(headers: Headers): CasterAnswer['kind'] {
  const type = headers.get('content-type') ?? '';
  if (/html/i.test(type)) return 'page';
  const isText = /text\/plain/i.test(type) && Number(headers.get('content-length')) > 0;
  return isText || /sourcetable/i.test(type) ? 'table' : 'stream';
}

/** 0 for a line that is no NTRIP status at all. */
function statusOf(line: string): number {
  const code = /^(?:ICY|SOURCETABLE|HTTP\/\d\.\d)\s+(\d{3})\b/i.exec(line)?.[1];
  if (code) return Number(code);
  if (line === 'OK') return 200;
  if (!/^ERROR/i.test(line)) return 0;
  return /password/i.test(line) ? 401 : 409;
}
