import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { WebSocket } from 'ws';
import { ReplyReader } from '../src/ntrip/caster-reply.ts';
import type { NtripVersion } from '../src/ntrip/head.ts';
import { Framer } from '../src/rtcm/framer.ts';
import { type ObservationHeader, readObservationHeader } from '../src/rtcm/observation.ts';
import { readStation } from '../src/rtcm/station.ts';
import { HOST } from './processes.ts';

export interface Reception {
  readonly hasBase: boolean;
  readonly observations: readonly (ObservationHeader & { readonly arrivedMs: number })[];
}

export type Transport = 'TLS' | 'WebSocket';

export interface RoverCall {
  readonly port: number;
  readonly mountpoint: string;
  readonly version: NtripVersion;
  readonly transport: Transport | undefined;
}

const ICY = Buffer.from('ICY 200 OK\r\n\r\n');
const readBuffer = Buffer.alloc(65_536);

/** During a run it only stores bytes and times, so that the load is the same for every target. It parses afterwards. */
export class LoadRover {
  readonly #socket: Socket | WebSocket;
  readonly #bytes: Buffer;
  /** For each read, where it ends and when it came. */
  readonly #reads: number[] = [];
  #length = 0;

  constructor({ port, mountpoint, version, transport }: RoverCall, capacityBytes: number) {
    this.#bytes = Buffer.alloc(capacityBytes, 1);
    if (transport === 'WebSocket') {
      const webSocket = new WebSocket(`ws://${HOST}:${port}/${mountpoint}`).on('error', () => {});
      webSocket.on('open', () => this.#store(ICY, ICY.length));
      this.#socket = webSocket.on('message', (bytes: Buffer) => this.#store(bytes, bytes.length));
      return;
    }
    const onread = { buffer: readBuffer, callback: (count: number): boolean => this.#store(readBuffer, count) };
    const options = { host: HOST, port, noDelay: true, onread, rejectUnauthorized: false };
    const socket: Socket = transport === 'TLS' ? connectTls(options) : connect(options);
    const rest = version === 2 ? `HTTP/1.1\r\nHost: ${HOST}\r\nNtrip-Version: Ntrip/2.0` : 'HTTP/1.0';
    socket.on('error', () => {}).write(`GET /${mountpoint} ${rest}\r\nUser-Agent: NTRIP bench\r\n\r\n`);
    this.#socket = socket;
  }

  send(line: string): void {
    if (this.#socket instanceof WebSocket) this.#socket.send(line);
    else this.#socket.write(line);
  }

  close(): void {
    if (this.#socket instanceof WebSocket) this.#socket.terminate();
    else this.#socket.destroy();
  }

  #store(bytes: Buffer, count: number): boolean {
    this.#length += bytes.copy(this.#bytes, this.#length, 0, count);
    this.#reads.push(this.#length, performance.now());
    return true;
  }

  get isAnswered(): boolean {
    return this.#length > 0;
  }

  reception(): Reception {
    const [reader, framer] = [new ReplyReader(), new Framer()];
    const observations: Reception['observations'][number][] = [];
    let hasBase = false;
    for (let index = 0; index < this.#reads.length; index += 2) {
      const read = this.#bytes.subarray(this.#reads[index - 2] ?? 0, this.#reads[index]);
      for (const frame of framer.push(reader.push(read))) {
        const header = readObservationHeader(frame);
        if (header) observations.push({ ...header, arrivedMs: this.#reads[index + 1] as number });
        hasBase ||= readStation(frame) !== undefined;
      }
    }
    return { hasBase, observations };
  }
}
