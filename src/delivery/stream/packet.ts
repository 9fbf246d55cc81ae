import { chunkOf } from '../../ntrip/chunked.ts';
import { type Messages, type RtcmMessage, splitMessages } from '../../rtcm/message.ts';

/** Messages as bytes for one write, made once however many rovers get them. */
export class Packet {
  /** As one chunk, for NTRIP 2. */
  readonly chunked: Buffer;
  readonly bytes: Messages;
  #messages: readonly RtcmMessage[] | undefined;

  constructor(parts: readonly Messages[]) {
    const { chunk, body } = chunkOf(parts);
    this.chunked = chunk;
    this.bytes = body;
  }

  get messages(): readonly RtcmMessage[] {
    this.#messages ??= splitMessages(this.bytes);
    return this.#messages;
  }
}

export const NO_MESSAGES = new Packet([]);
