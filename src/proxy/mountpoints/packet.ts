import { encodeChunk } from '../../ntrip/chunked.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';

/** Messages as bytes for one write. Each form is made once, however many rovers get it. */
export class Packet {
  readonly bytes: Buffer;
  #chunked: Buffer | undefined;

  constructor(readonly messages: readonly RtcmMessage[]) {
    this.bytes = Buffer.concat(messages);
  }

  get chunked(): Buffer {
    this.#chunked ??= encodeChunk(this.bytes);
    return this.#chunked;
  }
}
