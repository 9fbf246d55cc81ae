import { NEWS_MS } from '../../common/durations.ts';
import { type Messages, messageEndAt, messageTypeAt } from '../../rtcm/message.ts';

/** How often each message type comes, over the last one to two minutes. */
export class MessageRates {
  readonly #byType = new Map<number, { earlier: number; current: number }>();
  #earlierSinceMs = 0;
  #currentSinceMs: number | undefined;

  count(bytes: Messages, nowMs: number): void {
    if (this.#currentSinceMs === undefined || nowMs - this.#currentSinceMs > NEWS_MS) this.#beginWindow(nowMs);
    for (let at = 0, end = 0; at < bytes.length; at = end) {
      end = messageEndAt(bytes, at);
      const type = messageTypeAt(bytes, at, end);
      const counts = this.#byType.get(type);
      if (counts) counts.current++;
      else this.#byType.set(type, { earlier: 0, current: 1 });
    }
  }

  perSecond(nowMs: number): Record<number, number> {
    // The first message opens the window, so there is one more of them than there are intervals.
    const seconds = Math.max(1, (nowMs - this.#earlierSinceMs) / 1000 + 0.5);
    return Object.fromEntries(
      [...this.#byType].map(([type, { earlier, current }]) => [
        type,
        Number(((earlier + current) / seconds).toPrecision(2)),
      ]),
    );
  }

  #beginWindow(nowMs: number): void {
    this.#earlierSinceMs = this.#currentSinceMs ?? nowMs;
    this.#currentSinceMs = nowMs;
    for (const [type, counts] of this.#byType) {
      if (counts.current === 0) this.#byType.delete(type);
      counts.earlier = counts.current;
      counts.current = 0;
    }
  }
}
