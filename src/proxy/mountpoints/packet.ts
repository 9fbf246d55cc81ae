import { chunkOf } from '../../ntrip/chunked.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';

/** Messages as bytes for one write, made once however many rovers get them. */
export class Packet {
  /** As one chunk, for NTRIP 2. */
  readonly chunked: Buffer;
  readonly bytes: Buffer;

  constructor(readonly messages: readonly RtcmMessage[]) {
    ({ chunk: this.chunked, body: this.bytes } = chunkOf(messages));
  }
}
