import { messageType, type RtcmFrame } from '../rtcm/frame.ts';
import { type ObservationHeader, readObservationHeader } from '../rtcm/observation.ts';
import { isStationType } from '../rtcm/station.ts';

/** Frames that go out in one write. */
export interface Batch {
  readonly frames: readonly RtcmFrame[];
  readonly hasObservations: boolean;
  readonly hasStation: boolean;
  /** Whether messages of our own may go in front of it, and behind it. */
  readonly startsBetweenEpochs: boolean;
  readonly endsBetweenEpochs: boolean;
}

/** Gathers the frames of an epoch. It has no clock: the caller decides how long an unfinished epoch may wait. */
export class EpochBatcher {
  #held: RtcmFrame[] = [];
  /** The first observation of the unfinished epoch. */
  #opening: ObservationHeader | undefined;
  #releasedWholeEpochs = true;

  get isHolding(): boolean {
    return this.#held.length > 0;
  }

  /** Whether what has been released so far ends between two epochs. */
  get isBetweenEpochs(): boolean {
    return this.#releasedWholeEpochs;
  }

  /** Everything up to the last end of an epoch. The rest is held too if another epoch has begun in it. */
  push(frames: readonly RtcmFrame[]): Batch | undefined {
    let boundary: number | undefined;
    for (const frame of frames) {
      const header = readObservationHeader(frame);
      // A caster that filters messages may have removed the one that ends each epoch.
      if (header && header.type === this.#opening?.type && header.timeMs !== this.#opening.timeMs) {
        boundary = this.#held.length;
        this.#opening = undefined;
      }
      if (header) this.#opening = header.moreFollow ? (this.#opening ?? header) : undefined;
      this.#held.push(frame);
      if (header && !this.#opening) boundary = this.#held.length;
    }
    if (!this.#opening && frames.length > 0) boundary = this.#held.length;
    return boundary === undefined ? undefined : this.#release(boundary, true);
  }

  flush(): Batch | undefined {
    return this.isHolding ? this.#release(this.#held.length, false) : undefined;
  }

  #release(count: number, endsBetweenEpochs: boolean): Batch {
    const frames = this.#held.splice(0, count);
    const startsBetweenEpochs = this.#releasedWholeEpochs;
    this.#releasedWholeEpochs = endsBetweenEpochs;
    return {
      frames,
      hasObservations: frames.some(readObservationHeader),
      hasStation: frames.some((frame) => isStationType(messageType(frame))),
      startsBetweenEpochs,
      endsBetweenEpochs,
    };
  }
}
