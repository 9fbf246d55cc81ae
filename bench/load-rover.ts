import { connect, type Socket } from 'node:net';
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

const readBuffer = Buffer.alloc(65_536);

/** During a run it only stores bytes and times, so that the load is the same for every target. It parses afterwards. */
export class LoadRover {
  readonly socket: Socket;
  readonly #bytes: Buffer;
  /** For each read, where it ends and when it came. */
  readonly #reads: number[] = [];
  #length = 0;

  constructor(port: number, version: NtripVersion, capacityBytes: number) {
    this.#bytes = Buffer.alloc(capacityBytes, 1);
    const callback = (count: number): boolean => {
      this.#length += readBuffer.copy(this.#bytes, this.#length, 0, count);
      this.#reads.push(this.#length, performance.now());
      return true;
    };
    this.socket = connect({ host: HOST, port, noDelay: true, onread: { buffer: readBuffer, callback } }).on(
      'error',
      () => {},
    );
    const rest = version === 2 ? `HTTP/1.1\r\nHost: ${HOST}\r\nNtrip-Version: Ntrip/2.0` : 'HTTP/1.0';
    this.socket.write(`GET /BENCH ${rest}\r\nUser-Agent: NTRIP bench\r\n\r\n`);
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
