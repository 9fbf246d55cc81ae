import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { causeOf, codeOf } from '../common/errors.ts';
import { printable } from '../common/text.ts';
import { type CasterAddress, formatHostPort } from './address.ts';
import { type CasterAnswer, ReplyReader } from './caster-reply.ts';
import { CasterFailure } from './errors.ts';
import { AGENT, encodeLogin, formatHead, type Headers, type Login, type NtripVersion, VERSION_HEADER } from './head.ts';
import { sharedReads } from './shared-reads.ts';
import { END_OF_TABLE, MAX_TABLE_BYTES, parseSourcetable, type Sourcetable } from './sourcetable.ts';

/** For `ntrips://`. */
export interface Trust {
  /** PEM certificates to trust instead of the usual authorities. */
  readonly ca: string | undefined;
  readonly verify: boolean;
}

export interface CasterCall {
  readonly address: CasterAddress;
  readonly mountpoint: string;
  readonly login: Login | undefined;
  readonly version: NtripVersion;
  readonly trust?: Trust | undefined;
  /** A GGA sentence, for casters that want one before they answer. */
  readonly gga?: string | undefined;
  /** Instead of our own, which other proxies take as a request for their mark. */
  readonly agent?: string;
  /** For connecting and for the reply together. */
  readonly timeoutMs: number;
}

/** `onOpen` comes before any data, and `onClose` last and once. None is called after the caller's own `close`. */
export interface StreamHandlers {
  onOpen(headers?: Headers): void;
  /** The bytes are lent for the call: copy what is to be kept. */
  onData(bytes: Buffer): void;
  onClose(failure: CasterFailure): void;
}

export interface OpenStream {
  /** Does nothing while the peer is not reading. */
  send(line: string): void;
  close(): void;
}

interface Exchange extends OpenStream {
  readonly socket: Socket;
}

const TABLE_TIMEOUT_MS = 20_000;
/** After a 200 and a pause this long, no blank line is going to come. */
const HEAD_PAUSE_MS = 500;
/**
 * For a host with several addresses. Node gives each 250 ms, which is less than the way to another continent and back.
 */
export const ADDRESS_PATIENCE = { autoSelectFamilyAttemptTimeout: 1000 };

export function openStream(call: CasterCall, handlers: StreamHandlers): OpenStream {
  return exchange(call, requestHead('GET', call), ['stream'], handlers);
}

/** Offers a stream to a caster. Once open, the caller writes to the socket, in chunks for version 2. */
export function openSource(call: CasterCall, handlers: Omit<StreamHandlers, 'onData'>): Exchange {
  const head =
    call.version === 2
      ? requestHead('POST', call, ['Content-Type: gnss/data', 'Transfer-Encoding: chunked'])
      : formatHead([`SOURCE ${call.login?.password ?? ''} /${call.mountpoint}`, `Source-Agent: ${AGENT}`]);
  return exchange(call, head, ['stream'], { ...handlers, onData: () => {} });
}

/** Rejects with a CasterFailure. A table that is cut short is a failure, not a shorter table. */
export function fetchSourcetable(call: Omit<CasterCall, 'mountpoint'>, signal?: AbortSignal): Promise<Sourcetable> {
  return new Promise((resolve, reject) => {
    const parts: Buffer[] = [];
    let size = 0;
    let tail = '';
    const finish = (failure?: CasterFailure): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      connection.close();
      if (failure) reject(failure);
      else resolve(parseSourcetable(Buffer.concat(parts)));
    };
    const refuse = (why: string): void => finish(new CasterFailure('refused', why));
    const abort = (): void => refuse('no longer wanted');
    const timer = setTimeout(() => refuse(`the sourcetable took over ${TABLE_TIMEOUT_MS / 1000} s`), TABLE_TIMEOUT_MS);
    signal?.addEventListener('abort', abort);
    const tableCall = { ...call, mountpoint: '' };
    const connection = exchange(tableCall, requestHead('GET', tableCall), ['table', 'stream', 'page'], {
      onOpen: () => {},
      onData(bytes: Buffer): void {
        parts.push(Buffer.from(bytes));
        size += bytes.length;
        tail = tail.slice(-END_OF_TABLE.length) + bytes.toString('latin1');
        if (bytes.includes('\xd3\0', 'latin1')) refuse('the reply is a stream, not a sourcetable');
        else if (size > MAX_TABLE_BYTES) refuse(`the sourcetable is larger than ${MAX_TABLE_BYTES} bytes`);
        else if (tail.includes(`\n${END_OF_TABLE}`) || (size === tail.length && tail.startsWith(END_OF_TABLE)))
          finish();
      },
      onClose(failure: CasterFailure): void {
        if (failure.kind !== 'dropped') finish(failure);
        // Some small casters leave out the end marker; their last row is whole all the same.
        else if (tail.endsWith('\n') && Buffer.concat(parts).includes('STR;')) finish();
        else refuse('the reply is not a whole sourcetable');
      },
    });
  });
}

function requestHead(method: 'GET' | 'POST', call: CasterCall, extra: readonly string[] = []): Buffer {
  return formatHead([
    `${method} /${call.mountpoint} HTTP/1.${call.version - 1}`,
    `Host: ${formatHostPort(call.address)}`,
    ...(call.version === 2 ? [VERSION_HEADER] : []),
    `User-Agent: ${call.agent ?? AGENT}`,
    ...(call.login ? [`Authorization: Basic ${encodeLogin(call.login)}`] : []),
    ...(call.gga ? [`Ntrip-GGA: ${call.gga}`] : []),
    ...extra,
    'Connection: close',
  ]);
}

function exchange(
  call: CasterCall,
  head: Buffer,
  wanted: readonly CasterAnswer['kind'][],
  handlers: StreamHandlers,
): Exchange {
  const socket = dial(call, (chunk) => received(chunk));
  const reader = new ReplyReader();
  let state: 'asking' | 'open' | 'closed' = 'asking';
  let pauseTimer: NodeJS.Timeout | undefined;

  const isClosed = (): boolean => state === 'closed';
  const close = (): void => {
    state = 'closed';
    clearTimeout(timer);
    clearTimeout(pauseTimer);
    socket.destroy();
  };
  const fail = (failure: CasterFailure): void => {
    if (isClosed()) return;
    close();
    handlers.onClose(failure);
  };
  const hangUp = (why: string): void => {
    reader.end();
    if (state === 'open') fail(new CasterFailure('dropped', why));
    else
      fail(
        reader.answer ? refusalOf(reader.answer, call) : new CasterFailure('misunderstood', `${why} before a reply`),
      );
  };
  const timer = setTimeout(
    () => fail(new CasterFailure('unreachable', `no reply within ${call.timeoutMs / 1000} s`)),
    call.timeoutMs,
  );

  const takeAnswer = (): void => {
    clearTimeout(pauseTimer);
    if (!reader.answer) {
      pauseTimer = setTimeout(() => reader.pause() && takeAnswer(), HEAD_PAUSE_MS);
    } else if (wanted.includes(reader.answer.kind)) {
      state = 'open';
      clearTimeout(timer);
      handlers.onOpen(reader.headers);
    } else {
      fail(refusalOf(reader.answer, call));
    }
  };

  const received = (chunk: Buffer): void => {
    let body: Buffer;
    try {
      body = reader.push(chunk);
    } catch (error) {
      fail(new CasterFailure('refused', causeOf(error)));
      return;
    }
    if (state === 'asking') takeAnswer();
    if (state === 'open' && body.length > 0) handlers.onData(body);
    if (reader.fault || reader.ended) hangUp(reader.fault?.message ?? 'the caster ended the stream');
  };
  socket.on('error', (error) => {
    if (state === 'open' || ['ECONNRESET', 'EPIPE'].includes(codeOf(error))) hangUp(causeOf(error));
    else fail(new CasterFailure('unreachable', printable(causeOf(error))));
  });
  socket.on('close', () => hangUp('the caster closed the connection'));
  socket.write(head);

  return { socket, close, send: (line) => sendLine(socket, line) };
}

export function sendLine(socket: Socket, line: string): void {
  if (socket.writable && socket.writableLength === 0) socket.write(`${line}\r\n`, 'latin1');
}

function dial({ address: { scheme, host, port }, trust }: CasterCall, onData: (bytes: Buffer) => void): Socket {
  const options = { host, port, ...ADDRESS_PATIENCE, ...sharedReads(onData) };
  const socket =
    scheme === 'ntrips'
      ? connectTls({
          ...options,
          servername: isIP(host) ? undefined : host,
          ca: trust?.ca,
          rejectUnauthorized: trust?.verify ?? true,
        })
      : connectTcp(options);
  return socket.setNoDelay(true);
}

function refusalOf({ kind, status, line }: CasterAnswer, { login }: CasterCall): CasterFailure {
  // A caster may echo the request back, password and all.
  const said =
    login && [login.password, encodeLogin(login)].some((secret) => secret && line.includes(secret)) ? status : line;
  if (kind === 'table') return new CasterFailure('mountpoint', 'no such mountpoint: the caster sent its sourcetable');
  if (status === 404) return new CasterFailure('mountpoint', `no such mountpoint (${said})`);
  if (kind === 'page') return new CasterFailure('refused', 'the reply is a web page: is this the port of a caster?');
  if ([401, 402, 403].includes(status)) return new CasterFailure('login', `login refused (${said})`);
  if (status === 0) return new CasterFailure('refused', 'the reply is not NTRIP');
  if ([400, 501, 505].includes(status)) return new CasterFailure('misunderstood', `the caster said ${said}`);
  // 503 is how many casters turn one rover away.
  return new CasterFailure(status >= 500 && status !== 503 ? 'unreachable' : 'refused', `the caster said ${said}`);
}
