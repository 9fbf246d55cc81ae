import { distance, type Ecef } from '../geodesy/coordinates.ts';
import type { RtcmMessage } from './message.ts';
import { type ObservationHeader, readObservationHeader } from './observation.ts';
import { PHYSICAL_STATION, readStation } from './station.ts';

/** At most one epoch, with the other messages around it. They are judged together and go out in one write. */
export interface Batch {
  readonly messages: readonly RtcmMessage[];
  /** Whether messages of our own may go in front of it, and behind it. */
  readonly startsBetweenEpochs: boolean;
  readonly endsBetweenEpochs: boolean;
}

/** Gathers the messages of an epoch. It has no clock: the caller decides how long what it holds may wait. */
export class EpochBatcher {
  #held: RtcmMessage[] = [];
  /** The first observation of the unfinished epoch. */
  #opening: ObservationHeader | undefined;
  #releasedWholeEpochs = true;
  #endsEpochs = false;
  /** Where each station was last sent, by its id; negative for the station in its 1032. */
  readonly #positions = new Map<number, Ecef>();

  /** With `joinsEpochs`, messages that come between two epochs wait for the second, so that they share its write. */
  constructor(private readonly joinsEpochs = false) {}

  /** Whether the stream flagged the end of its last epoch, and so can be expected to flag the next. */
  get endsEpochs(): boolean {
    return this.#endsEpochs;
  }

  get isInEpoch(): boolean {
    return this.#opening !== undefined;
  }

  get held(): readonly RtcmMessage[] {
    return this.#held;
  }

  get isHolding(): boolean {
    return this.#held.length > 0;
  }

  /** Whether what has been released so far ends between two epochs. */
  get isBetweenEpochs(): boolean {
    return this.#releasedWholeEpochs;
  }

  /**
   * The epochs that these messages complete. What follows the last of them goes with it, unless another epoch has
   * begun, or a station has moved: the epoch before a move belongs to the position before it.
   */
  push(messages: readonly RtcmMessage[]): Batch[] {
    const batches: Batch[] = [];
    /** How many of the held messages make up a finished epoch. */
    let finished = 0;
    let hasNewStation = false;
    for (const message of messages) {
      const header = readObservationHeader(message);
      // A caster that filters messages may have removed the one that ends each epoch.
      if (header && header.type === this.#opening?.type && header.timeMs !== this.#opening.timeMs) {
        batches.push(this.#release(this.#held.length, true));
        this.#opening = undefined;
        this.#endsEpochs = false;
      }
      const news = header ? undefined : this.#stationNews(message);
      hasNewStation ||= news !== undefined;
      if ((header || news === 'moved') && finished > 0) {
        batches.push(this.#release(finished, true));
        finished = 0;
      }
      this.#held.push(message);
      if (!header) continue;
      this.#opening = header.moreFollow ? (this.#opening ?? header) : undefined;
      if (this.#opening) continue;
      finished = this.#held.length;
      this.#endsEpochs = true;
    }
    // A new base does not wait for the next epoch, since a rover may be waiting for it.
    const mayWait = this.joinsEpochs && this.#endsEpochs && finished === 0 && !hasNewStation;
    if (!this.#opening && this.isHolding && !mayWait) batches.push(this.#release(this.#held.length, true));
    return batches;
  }

  flush(): Batch[] {
    return this.isHolding ? [this.#release(this.#held.length, !this.#opening)] : [];
  }

  #stationNews(message: RtcmMessage): 'first' | 'moved' | undefined {
    const station = readStation(message);
    if (!station) return undefined;
    const key = station.type === PHYSICAL_STATION ? -1 - station.id : station.id;
    const before = this.#positions.get(key);
    this.#positions.set(key, station.position);
    if (!before) return 'first';
    return distance(before, station.position) > 0 ? 'moved' : undefined;
  }

  #release(count: number, endsBetweenEpochs: boolean): Batch {
    const startsBetweenEpochs = this.#releasedWholeEpochs;
    this.#releasedWholeEpochs = endsBetweenEpochs;
    return { messages: this.#held.splice(0, count), startsBetweenEpochs, endsBetweenEpochs };
  }
}
