import type { Socket } from 'node:net';
import type { Clock } from '../../common/clock.ts';
import { FLOOD_WINDOW_MS } from '../../common/durations.ts';
import { markInRow } from '../../delivery/mark.ts';
import { Dechunker } from '../../ntrip/chunked.ts';
import type { OpenStream, StreamHandlers } from '../../ntrip/client.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import { MARK_HEADER } from '../../ntrip/head.ts';
import type { NtripRequest } from '../../ntrip/request.ts';
import { parseSourcetable, type StreamRow } from '../../ntrip/sourcetable.ts';

/** Eight times what a receiver sends with MSM7 of every constellation at 10 Hz. */
const MAX_BYTES_PER_SECOND = 256 * 1024;

/** The connection of one base that pushes its stream, from its acceptance to its end. */
export class PushedBase {
  /** From its STR header, if it sent one. */
  readonly statedRow: StreamRow | undefined;
  readonly #dechunker: Dechunker | undefined;
  #handlers: StreamHandlers | undefined;
  #windowEndsMs = 0;
  #bytesInWindow = 0;

  constructor(
    mountpoint: string,
    private readonly socket: Socket,
    private readonly request: NtripRequest,
    private readonly clock: Clock,
  ) {
    this.statedRow = statedRow(mountpoint, request.headers.get('str') ?? request.headers.get('ntrip-str'));
    if (/chunked/i.test(request.headers.get('transfer-encoding') ?? '')) this.#dechunker = new Dechunker();
  }

  /** Whether its stream is there to be opened. */
  get isWaiting(): boolean {
    return !this.#handlers && this.isConnected;
  }

  get isConnected(): boolean {
    return !this.socket.destroyed;
  }

  open(handlers: StreamHandlers): OpenStream {
    this.#handlers = handlers;
    queueMicrotask(() => this.#start(handlers));
    return { send: () => {}, close: () => this.#hangUp() };
  }

  close(why: string): void {
    const handlers = this.#handlers;
    this.#hangUp();
    handlers?.onClose(new CasterFailure('dropped', why));
  }

  #start(handlers: StreamHandlers): void {
    const { socket, request } = this;
    const ended = (): void => this.close('the base closed the connection');
    const mark = this.statedRow && markInRow(this.statedRow.misc);
    if (mark) request.headers.set(MARK_HEADER.toLowerCase(), mark);
    if (this.#handlers) handlers.onOpen(request.headers);
    this.#received(request.rest);
    socket.on('data', (bytes: Buffer) => this.#received(bytes));
    socket.on('end', ended).on('close', ended).resume();
    if (socket.destroyed || socket.readableEnded) ended();
  }

  #received(bytes: Buffer): void {
    if (this.#exceedsRate(bytes.length)) {
      this.close(`the base sent more than ${MAX_BYTES_PER_SECOND} bytes a second`);
      return;
    }
    const dechunker = this.#dechunker;
    const body = dechunker?.push(bytes) ?? bytes;
    if (body.length > 0) this.#handlers?.onData(body);
    if (dechunker?.fault || dechunker?.ended) this.close(dechunker.fault?.message ?? 'the base ended its stream');
  }

  #exceedsRate(bytes: number): boolean {
    const nowMs = this.clock.now();
    if (nowMs >= this.#windowEndsMs) [this.#windowEndsMs, this.#bytesInWindow] = [nowMs + FLOOD_WINDOW_MS, 0];
    this.#bytesInWindow += bytes;
    return this.#bytesInWindow > (MAX_BYTES_PER_SECOND * FLOOD_WINDOW_MS) / 1000;
  }

  #hangUp(): void {
    this.#handlers = undefined;
    this.socket.destroy();
  }
}

/** Bases begin the header with "STR;", with their mountpoint, with an empty field, or with the identifier. */
function statedRow(mountpoint: string, header: string | undefined): StreamRow | undefined {
  const fields = (header ?? '').replace(/^STR;/i, '').split(';');
  if (fields.length < 2) return undefined;
  if (fields[0] === '' || fields[0]?.toLowerCase() === mountpoint.toLowerCase()) fields.shift();
  return parseSourcetable(Buffer.from(['STR', mountpoint, ...fields].join(';'), 'latin1')).streams[0];
}
