import { type Clock, LONG_AGO } from '../../common/clock.ts';
import { FAILURE_STEERS_MS, PAUSE_MS, TOGETHER_MS } from '../../common/durations.ts';

/** A rover that sends its position twice on connecting, and never again, has no interval. One long gap shows one. */
const GAPS_FOR_INTERVAL = 3;

/** Whether a rover is still there. One that loses signal sends no FIN: it only stops reporting. */
export class Presence {
  heardMs = LONG_AGO;
  /** It has closed its side. It may have left, or may still be listening. */
  hasClosed = false;
  #contestedMs = LONG_AGO;
  readonly #gapsMs: number[] = [];

  constructor(private readonly clock: Clock) {}

  /** It has reported regularly, and has stopped. */
  get isOverdue(): boolean {
    return this.#isRegular && this.clock.now() > this.heardMs + 1.5 * Math.max(...this.#gapsMs) + 2 * PAUSE_MS;
  }

  /**
   * It is overdue, or it gives no sign of life while somebody asks for its login. The proxy then does nothing on its
   * behalf that a wire would not do: it neither repeats its position nor dials again.
   */
  get mayBeGone(): boolean {
    return this.#isRegular ? this.isOverdue : this.clock.now() - this.#contestedMs < FAILURE_STEERS_MS;
  }

  get #isRegular(): boolean {
    return this.#gapsMs.length >= GAPS_FOR_INTERVAL || this.#gapsMs.some((gapMs) => gapMs >= TOGETHER_MS);
  }

  hear(nowMs: number): void {
    const gapMs = nowMs - this.heardMs;
    if (gapMs < PAUSE_MS) return;
    if (this.heardMs > LONG_AGO && this.#gapsMs.push(gapMs) > GAPS_FOR_INTERVAL) this.#gapsMs.shift();
    this.heardMs = nowMs;
  }

  /** The caster has refused a newer connection on the same login. */
  contest(): void {
    this.#contestedMs = this.clock.now();
  }
}
