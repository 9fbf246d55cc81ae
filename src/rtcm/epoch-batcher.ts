import { type Messages, messageEndAt, messageTypeAt } from './message.ts';
import { isObservation, moreFollowAt, timeTagAt } from './observation.ts';

/** At most one epoch, with the other messages around it. They are judged together and go out in one write. */
export interface Batch {
  /** Lent for the call that it is passed to. */
  readonly bytes: Messages;
  /** Whether messages of our own may go in front of it, and behind it. */
  readonly startsBetweenEpochs: boolean;
  readonly endsBetweenEpochs: boolean;
}

/** What a message says of a base or its frame: something for the first time, or something else than before. */
export type News = 'first' | 'changed';

export interface BatchListener {
  newsAt(bytes: Messages, start: number, type: number): News | undefined;
  release(batch: Batch): void;
}

const USUAL_BYTES = 2048;
/** Twenty times an epoch of MSM7 for every constellation. Beyond this, an epoch is released unfinished. */
const MAX_HELD_BYTES = 65_536;
const NO_EPOCH = 0;

/**
 * Gathers the messages of an epoch. Those that come between two epochs wait for the second, so that they share its
 * write. It has no clock: the caller decides how long what it holds may wait.
 */
export class EpochBatcher {
  /** Whether the stream flagged the end of its last epoch, and so can be expected to flag the next. */
  endsEpochs = false;
  /** Whether what has been released so far ends between two epochs. */
  isBetweenEpochs = true;
  #held: Buffer = Buffer.allocUnsafeSlow(USUAL_BYTES);
  #start = 0;
  #end = 0;
  /** The first observation of the unfinished epoch. */
  #openingType = NO_EPOCH;
  #openingTimeMs = 0;

  constructor(private readonly listener: BatchListener) {}

  get isInEpoch(): boolean {
    return this.#openingType !== NO_EPOCH;
  }

  get isHolding(): boolean {
    return this.#end > this.#start;
  }

  /**
   * Releases the epochs that these messages complete. What follows the last of them goes with it, unless it is a
   * change: what came before a change belongs to the position and the frame before it.
   */
  push(messages: Messages): void {
    const from = this.#append(messages);
    const held = this.#held;
    let isFinished = false;
    /** Where the held messages can be cut without cutting an epoch. */
    let cut = this.isInEpoch ? 0 : from;
    let hasNews = false;
    for (let at = from, end = from; at < this.#end; at = end) {
      end = messageEndAt(held, at);
      const type = messageTypeAt(held, at, end);
      if (!isObservation(type, end - at)) {
        const news = this.listener.newsAt(held, at, type);
        hasNews ||= news !== undefined;
        if (news !== 'changed' || cut <= this.#start) continue;
        this.#release(cut, true);
        isFinished = false;
        continue;
      }
      if (isFinished) this.#release(cut, true);
      // A caster that filters messages may have removed the one that ends each epoch.
      if (type === this.#openingType && timeTagAt(held, at, type) !== this.#openingTimeMs) {
        this.#release(at, true);
        this.#openingType = NO_EPOCH;
        this.endsEpochs = false;
      }
      isFinished = !moreFollowAt(held, at, type);
      if (isFinished) {
        cut = end;
        this.#openingType = NO_EPOCH;
        this.endsEpochs = true;
      } else if (!this.isInEpoch) {
        this.#openingType = type;
        this.#openingTimeMs = timeTagAt(held, at, type);
      }
    }
    // News does not wait for the next epoch, since a rover may be waiting for it.
    const isDue = !this.isInEpoch && (isFinished || hasNews || !this.endsEpochs);
    if (isDue || this.#end - this.#start > MAX_HELD_BYTES) this.flush();
  }

  flush(): void {
    if (this.isHolding) this.#release(this.#end, !this.isInEpoch);
  }

  /** Returns where the messages begin. */
  #append(messages: Messages): number {
    const length = this.#end - this.#start;
    const needed = length + messages.length;
    if (needed > this.#held.length || (length === 0 && this.#held.length > MAX_HELD_BYTES)) {
      const resized = Buffer.allocUnsafeSlow(Math.max(USUAL_BYTES, 2 * needed));
      this.#held.copy(resized, 0, this.#start, this.#end);
      this.#held = resized;
    } else if (length > 0 && this.#start > 0) {
      this.#held.copyWithin(0, this.#start, this.#end);
    }
    this.#held.set(messages, length);
    this.#start = 0;
    this.#end = needed;
    return length;
  }

  #release(end: number, endsBetweenEpochs: boolean): void {
    const bytes = this.#held.subarray(this.#start, end);
    const startsBetweenEpochs = this.isBetweenEpochs;
    this.#start = end;
    this.isBetweenEpochs = endsBetweenEpochs;
    this.listener.release({ bytes, startsBetweenEpochs, endsBetweenEpochs });
  }
}
