import { printable } from '../common/text.ts';
import { ProtocolError } from './errors.ts';
import {
  addHeader,
  basicLogin,
  decodeLogin,
  type Headers,
  type Login,
  MAX_HEAD_BYTES,
  type NtripVersion,
  textOfBytes,
} from './head.ts';

export interface NtripRequest {
  /** A base offers its stream, with SOURCE or POST. */
  readonly isPush: boolean;
  /** Empty when the sourcetable is asked for. */
  readonly mountpoint: string;
  readonly version: NtripVersion;
  readonly isWebSocket: boolean;
  /** Or another program that speaks HTTP and not NTRIP. */
  readonly isBrowser: boolean;
  readonly login: Login | undefined;
  readonly agent: string;
  readonly headers: Headers;
  /** The whole head, in which a GGA may stand on any line. */
  readonly head: Buffer;
  /** What came after the head in the same read. */
  readonly rest: Buffer;
}

const METHODS = ['GET', 'POST', 'SOURCE'];
/** The password may have spaces, and some bases end the line as they would an HTTP request's. */
const SOURCE_LINE = /^SOURCE (?:(.*) )?(\S+)$/i;
const REQUEST_LINE = /^(GET|POST)[ \t]+(?:(\S+)[ \t]*)??(?:HTTP\/1\.[01])?[ \t]*$/i;
/** Printable ASCII, less what would end or escape a path or a sourcetable field. */
const MOUNTPOINT = /^(?!\.+$)[^\0- \x7f-\uffff/\\?#%;]{1,100}$/;
/** Rovers that do not say NTRIP are common, so only agents that are known to need HTTP get it. */
const HTTP_AGENT =
  /^(?!.*ntrip)(Mozilla|curl|Wget|HTTPie|python-(requests|urllib|httpx)|node|undici|Go-http-client)\b/i;
const TLS_HANDSHAKE = '\x16';

export function isMountpointName(name: string): boolean {
  return MOUNTPOINT.test(name);
}

/** Reads a rover's or a base's request from any fragments. Throws ProtocolError as soon as it cannot be one. */
export class RequestReader {
  #text = '';

  push(chunk: Buffer): NtripRequest | undefined {
    const searchFrom = Math.max(0, this.#text.length - 3);
    this.#text += chunk.toString('latin1');
    if (searchFrom === 0) this.#text = this.#text.replace(/^[\r\n]{1,4}/, '');
    checkMethod(this.#text);
    const blankLine = /\n\r?\n/g;
    blankLine.lastIndex = searchFrom;
    const end = blankLine.test(this.#text) ? blankLine.lastIndex : undefined;
    if ((end ?? this.#text.length) > MAX_HEAD_BYTES) {
      throw new ProtocolError(`the request is longer than ${MAX_HEAD_BYTES} bytes`);
    }
    return end === undefined ? undefined : parseRequest(this.#text.slice(0, end), this.#text.slice(end));
  }

  /** Some clients never send the final blank line: after asking for the sourcetable, or after a GGA. */
  unfinishedRequest(): NtripRequest | undefined {
    const isTable = /^GET[ \t]+(\/[ \t]*)?(HTTP\/1\.[01])?\r?\n/i.test(this.#text);
    return isTable || /\n\$..GGA,.{0,250}\r?\n$/.test(this.#text) ? parseRequest(this.#text, '') : undefined;
  }
}

/** The text is never quoted back: a `SOURCE` line has a password in it. */
function checkMethod(text: string): void {
  if (METHODS.some((method) => method.startsWith(text.slice(0, method.length).toUpperCase()))) return;
  if (text.startsWith(TLS_HANDSHAKE)) throw new ProtocolError('this port does not speak TLS');
  if (text.startsWith('PROXY ') || text.includes('\0\r\nQUIT\n')) {
    throw new ProtocolError('a PROXY header is taken only from the addresses under "proxyProtocol"');
  }
  throw new ProtocolError('only GET, POST and SOURCE are served here');
}

function parseRequest(head: string, rest: string): NtripRequest {
  const [first = '', ...lines] = head.split(/\r?\n/);
  const headers: Headers = new Map();
  for (const line of lines) addHeader(headers, line);
  return {
    ...(/^SOURCE/i.test(first) ? readSourceLine(first) : readRequestLine(first, headers)),
    agent: printable(textOfBytes(headers.get('user-agent') ?? headers.get('source-agent') ?? ''), 100),
    isBrowser:
      !headers.has('ntrip-version') &&
      / HTTP\/1\.1\s*$/.test(first) &&
      HTTP_AGENT.test(headers.get('user-agent') ?? ''),
    headers,
    head: Buffer.from(head, 'latin1'),
    rest: Buffer.from(rest, 'latin1'),
  };
}

type RequestLine = Pick<NtripRequest, 'isPush' | 'mountpoint' | 'version' | 'isWebSocket' | 'login'>;

function readRequestLine(line: string, headers: Headers): RequestLine {
  const [, method, target = ''] = REQUEST_LINE.exec(line.replace(/[ \t]+/g, ' ')) ?? [];
  if (!method) throw new ProtocolError('the request line is not "GET /MOUNTPOINT HTTP/1.1"');
  const isPush = method.toUpperCase() === 'POST';
  return {
    isPush,
    mountpoint: mountpointOf(target),
    version: isPush || headers.get('ntrip-version')?.toLowerCase() === 'ntrip/2.0' ? 2 : 1,
    isWebSocket: !isPush && headers.get('upgrade')?.toLowerCase() === 'websocket',
    login: basicLogin(headers.get('authorization')) ?? subprotocolLogin(headers),
  };
}

function readSourceLine(line: string): RequestLine {
  const [, password = '', target] =
    SOURCE_LINE.exec(
      line
        .trimEnd()
        .replace(/ HTTP\/1\.[01]$/i, '')
        .trimEnd(),
    ) ?? [];
  if (!target) throw new ProtocolError('the request line is not "SOURCE PASSWORD /MOUNTPOINT"');
  const login = { username: '', password: password.replace(/^ +|(?<! ) +$/g, '') };
  return { isPush: true, mountpoint: mountpointOf(target), version: 1, isWebSocket: false, login };
}

function mountpointOf(target: string): string {
  const name = target
    .replace(/^[a-z]+:\/\/[^/]*/i, '')
    .replace(/\?.*/s, '')
    .replace(/^\/+|\/$/g, '')
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  if (name === '' || isMountpointName(name)) return name;
  throw new ProtocolError('a mountpoint is up to 100 ASCII characters, with no space and none of / \\ ? # % ;');
}

/** A browser cannot set headers on a WebSocket, but it can offer the subprotocol `basic.<base64url>`. */
function subprotocolLogin(headers: Headers): Login | undefined {
  const base64 = /(?:^|[ ,])basic\.([\w-]+)/.exec(headers.get('sec-websocket-protocol') ?? '')?.[1];
  return base64 ? decodeLogin(base64) : undefined;
}
