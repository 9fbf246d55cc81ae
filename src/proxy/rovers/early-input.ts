import { type Gga, GgaScanner } from '../../ntrip/gga.ts';
import type { Arrival } from './handshake.ts';

/** Older bytes are dropped, since only the newest position matters. */
const KEPT_BYTES = 32_768;

/** What a rover sends before it has been answered, for a caster that answers only once it has a position. */
export class EarlyInput {
  /** The position that came with the request. */
  readonly gga: Gga | undefined;
  readonly #scanner = new GgaScanner();
  #bytes: Buffer;
  #onData: ((chunk: Buffer) => void) | undefined;

  constructor(private readonly arrival: Arrival) {
    const { head, rest, isWebSocket } = arrival.request;
    this.#bytes = isWebSocket ? head : Buffer.concat([head, rest]);
    this.gga = this.#scanner.push(this.#bytes);
  }

  listen(onPosition: (gga: Gga) => void): void {
    if (this.arrival.request.isWebSocket) return;
    this.#onData = (chunk): void => {
      this.#bytes = Buffer.concat([this.#bytes, chunk]).subarray(-KEPT_BYTES);
      const gga = this.#scanner.push(chunk);
      if (gga) onPosition(gga);
    };
    this.arrival.socket.on('data', this.#onData).resume();
  }

  /** Returns all that was kept. The caller must take over the socket in the same turn. */
  stop(): Buffer {
    if (this.#onData) this.arrival.socket.off('data', this.#onData);
    return this.#bytes;
  }
}
