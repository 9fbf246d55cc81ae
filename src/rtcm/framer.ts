import { crc24q, SpanCrcs } from './crc.ts';
import { CRC_BYTES, HEADER_BYTES, type Messages, PREAMBLE, type RtcmMessage, splitMessages } from './message.ts';

export interface FramingCounts {
  /** Frames that began where one was due and failed their CRC. */
  crcFailures: number;
  /** Every byte outside a good frame. */
  noiseBytes: number;
}

const NOTHING: Buffer = Buffer.alloc(0);

/** Finds RTCM 3 frames in bytes that arrive in any fragments. It holds less than one frame, 1,029 bytes. */
export class Framer {
  #pending = NOTHING;
  #inStep = true;

  constructor(readonly counts: FramingCounts = { crcFailures: 0, noiseBytes: 0 }) {}

  get pendingBytes(): number {
    return this.#pending.length;
  }

  push(chunk: Buffer): RtcmMessage[] {
    return splitMessages(this.scan(chunk));
  }

  /** The good frames that the chunk completes. Mostly that is the chunk itself. */
  scan(chunk: Buffer): Messages {
    const bytes = this.#pending.length > 0 ? Buffer.concat([this.#pending, chunk]) : chunk;
    let spans: SpanCrcs | undefined;
    let runs: Messages[] | undefined;
    let runStart = 0;
    let at = 0;
    while (at < bytes.length) {
      const end = frameEnd(bytes, at);
      if (end > bytes.length) break;
      if (end > at && (spans ? spans.of(at, end) : crc24q(bytes, at, end)) === 0) {
        this.#inStep = true;
        at = end;
        continue;
      }
      if (end > at) {
        if (this.#inStep) this.counts.crcFailures++;
        spans ??= new SpanCrcs(bytes);
      }
      if (at > runStart) {
        runs ??= [];
        runs.push(bytes.subarray(runStart, at));
      }
      // One byte only: a good frame may start inside what looked like a bad one.
      this.#inStep = false;
      this.counts.noiseBytes++;
      runStart = ++at;
    }
    // A copy, since the chunk may be used again for the next read.
    this.#pending = at === bytes.length ? NOTHING : Buffer.from(bytes.subarray(at));
    const last = at - runStart === bytes.length ? bytes : bytes.subarray(runStart, at);
    return runs ? Buffer.concat([...runs, last]) : last;
  }

  /** Gives up on a false preamble that has whole frames waiting behind it. For when the input pauses. */
  unblock(): RtcmMessage[] {
    const bytes = this.#pending;
    for (let at = 1; at < bytes.length; at++) {
      const end = frameEnd(bytes, at);
      if (end === at || end > bytes.length || crc24q(bytes, at, end) !== 0) continue;
      this.counts.noiseBytes += at;
      this.#pending = NOTHING;
      return [...this.push(bytes.subarray(at)), ...this.unblock()];
    }
    return [];
  }

  end(): RtcmMessage[] {
    const frames = this.unblock();
    this.counts.noiseBytes += this.#pending.length;
    this.#pending = NOTHING;
    return frames;
  }
}

/** Where a frame starting at `at` would end; `at` itself if none can start there. */
function frameEnd(bytes: Buffer, at: number): number {
  if (bytes[at] !== PREAMBLE) return at;
  if (at + HEADER_BYTES > bytes.length) return at + HEADER_BYTES;
  const high = bytes[at + 1] as number;
  // The six reserved bits are zero, which rules out most false preambles without a CRC.
  return high > 3 ? at : at + HEADER_BYTES + ((high << 8) | (bytes[at + 2] as number)) + CRC_BYTES;
}
