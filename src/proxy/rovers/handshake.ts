import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { PAUSE_MS } from '../../common/durations.ts';
import { ProtocolError } from '../../ntrip/errors.ts';
import { readProxyHeader } from '../../ntrip/proxy-protocol.ts';
import { type NtripRequest, RequestReader } from '../../ntrip/request.ts';
import { type RefusalStatus, refusalReply } from '../../ntrip/response.ts';
import type { ListenerSettings } from '../config/network.ts';
import type { Context } from '../context.ts';
import { closeGently } from './link.ts';

export interface Arrival {
  /** Paused, so that nothing the rover sends is lost while its request is decided. */
  readonly socket: Socket;
  readonly address: string;
  readonly request: NtripRequest;
}

/** One connection that has not finished its request. */
export class Handshake {
  readonly #deadlineMs: number;

  constructor(
    public socket: Socket,
    public address: string,
    private readonly listener: ListenerSettings,
    private readonly context: Context,
  ) {
    this.#deadlineMs = context.clock.now() + context.config.timeouts.request * 1000;
  }

  readProxyHeader(then: () => void): void {
    let bytes: Buffer = Buffer.alloc(0);
    const parse = (chunk: Buffer): ReturnType<typeof readProxyHeader> => {
      bytes = Buffer.concat([bytes, chunk]);
      return readProxyHeader(bytes);
    };
    this.#read(parse, ({ length, clientAddress }) => {
      this.address = plainAddress(clientAddress ?? this.address);
      if (length < bytes.length) this.socket.unshift(bytes.subarray(length));
      then();
    });
  }

  readRequest(then: (arrival: Arrival) => void): void {
    if (this.listener.tls) {
      const plain = this.socket;
      this.socket = new TLSSocket(plain, { isServer: true, secureContext: this.listener.tls });
      this.socket.on('error', () => plain.destroy());
    }
    const reader = new RequestReader();
    this.#read(
      (chunk) => reader.push(chunk),
      (request) => then({ socket: this.socket, address: this.address, request }),
      () => reader.unfinishedRequest(),
    );
  }

  turnAway(reason: string, status: RefusalStatus = 503): void {
    this.context.counters.refused(status);
    this.context.log.info({ address: this.address, status }, `refused: ${reason}`);
    // Before the handshake is through, a TLS client could not read a reply.
    const isReadable = !this.listener.tls || (this.socket instanceof TLSSocket && this.socket.getFinished());
    if (isReadable) closeGently(this.socket, refusalReply(1, status, reason));
    else this.socket.destroy();
  }

  /** Feeds `parse` until it has a result. `onPause` may make do with what has come, when no more does. */
  #read<Result>(
    parse: (chunk: Buffer) => Result | undefined,
    then: (result: Result) => void,
    onPause?: () => Result | undefined,
  ): void {
    const { socket } = this;
    let pauseTimer: NodeJS.Timeout | undefined;
    const stop = (): void => {
      clearTimeout(pauseTimer);
      clearTimeout(limitTimer);
      socket.off('data', onData).off('end', onEnd).off('close', stop).pause();
    };
    const attempt = (read: (() => Result | undefined) | undefined): boolean => {
      let result: Result | undefined;
      try {
        result = read?.();
      } catch (error) {
        stop();
        this.turnAway(error instanceof ProtocolError ? error.message : 'the request cannot be read', 400);
        return true;
      }
      if (result === undefined) return false;
      stop();
      then(result);
      return true;
    };
    const onData = (chunk: Buffer): void => {
      clearTimeout(pauseTimer);
      if (!attempt(() => parse(chunk))) pauseTimer = setTimeout(attempt, PAUSE_MS, onPause);
    };
    const onEnd = (): void => void (attempt(onPause) || socket.destroy());
    const limitTimer = setTimeout(() => {
      stop();
      this.turnAway(`no whole request within ${this.context.config.timeouts.request} s`, 408);
    }, this.#deadlineMs - this.context.clock.now());
    socket.on('data', onData).on('end', onEnd).on('close', stop).resume();
  }
}

export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '');
}
