import type { RtcmMessage } from '../../rtcm/message.ts';
import type { JudgedBatch } from '../stream/judged-stream.ts';
import { Gate, type Held, type Outlet, REPEATS_AFTER_JOINING, UNADJUSTED } from './gate.ts';

/** For `frame: none`, which has no gate. All that it adds is the latest base, for a rover that has missed it. */
export class PassThrough implements Outlet {
  #held: Held | undefined;
  #repeatsLeft: number | undefined;
  #gate: Gate | undefined;

  /**
   * With `gatesLaterBases`, observations that follow a reconnect wait for their base. The receiver cannot see the
   * reconnect, and would pair them with the base from before.
   */
  constructor(private readonly gatesLaterBases: boolean = false) {}

  get held(): Held | undefined {
    return this.#gate ? this.#gate.held : this.#held;
  }

  forget(): void {
    this.#held = undefined;
    this.#gate?.forget();
  }

  compose(batch: JudgedBatch, nowMs: number): readonly RtcmMessage[] {
    const { bases, messages, hasStations, hasObservations } = batch;
    const hasLostBase = bases.list.length === 0 && (this.#held?.bases.list.length ?? 0) > 0;
    if (this.gatesLaterBases && hasLostBase) this.#gate ??= new Gate({ kind: 'none' }, 0);
    if (this.#gate) return this.#gate.compose(batch, nowMs);
    // A rover that is there before the first base has missed nothing.
    this.#repeatsLeft ??= bases.list.length > 0 ? REPEATS_AFTER_JOINING : 0;
    const isRepeat = hasObservations && this.#repeatsLeft > 0;
    if (isRepeat) this.#repeatsLeft--;
    const isDue = (isRepeat || !this.#held) && !hasStations && bases.list.length > 0;
    if (this.#held?.bases.edition !== bases.edition) this.#held = { bases, adjustment: UNADJUSTED };
    return isDue ? [...bases.list.flatMap((base) => base.messages), ...messages] : messages;
  }
}
