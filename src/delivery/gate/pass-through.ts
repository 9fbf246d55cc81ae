import type { RtcmMessage } from '../../rtcm/message.ts';
import type { JudgedBatch } from '../stream/judged-stream.ts';
import { type Held, type Outlet, REPEATS_AFTER_JOINING, UNADJUSTED } from './gate.ts';

/** For `frame: none`, which has no gate. All that it adds is the latest base, for a rover that has missed it. */
export class PassThrough implements Outlet {
  held: Held | undefined;
  #repeatsLeft: number | undefined;

  forget(): void {
    this.held = undefined;
  }

  compose(batch: JudgedBatch): readonly RtcmMessage[] {
    const { bases, messages, hasStations, hasObservations } = batch;
    // A rover that is there before the first base has missed nothing.
    this.#repeatsLeft ??= bases.list.length > 0 ? REPEATS_AFTER_JOINING : 0;
    const isRepeat = hasObservations && this.#repeatsLeft > 0;
    if (isRepeat) this.#repeatsLeft--;
    const isDue = (isRepeat || !this.held) && !hasStations && bases.list.length > 0;
    if (this.held?.bases.edition !== bases.edition) this.held = { bases, adjustment: UNADJUSTED };
    return isDue ? [...bases.list.flatMap((base) => base.messages), ...messages] : messages;
  }
}
