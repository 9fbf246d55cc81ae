import { isBase } from '../delivery/rover-stream.ts';
import { encodeChunk } from '../ntrip/chunked.ts';
import type { RtcmFrame } from '../rtcm/frame.ts';

/** Frames as bytes for one write. Each form is made once, however many rovers get it. */
export class Packet {
  readonly bytes: Buffer;
  /** The last 1005 or 1006 in it, for the audit trail. */
  readonly base: RtcmFrame | undefined;
  #chunked: Buffer | undefined;

  constructor(readonly frames: readonly RtcmFrame[]) {
    this.bytes = Buffer.concat(frames);
    this.base = frames.findLast(isBase);
  }

  get chunked(): Buffer {
    this.#chunked ??= encodeChunk(this.bytes);
    return this.#chunked;
  }
}
