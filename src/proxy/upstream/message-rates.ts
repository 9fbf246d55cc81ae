import { messageType, type RtcmMessage } from '../../rtcm/message.ts';

const WINDOW_MS = 60_000;

/** How often each message type comes, over the last one to two minutes. */
export class MessageRates {
  #earlier = new Map<number, number>();
  #current = new Map<number, number>();
  #earlierSinceMs = 0;
  #currentSinceMs = 0;

  count(messages: readonly RtcmMessage[], nowMs: number): void {
    if (nowMs - this.#currentSinceMs > WINDOW_MS) {
      this.#earlierSinceMs = this.#currentSinceMs || nowMs;
      this.#currentSinceMs = nowMs;
      this.#earlier = this.#current;
      this.#current = new Map();
    }
    for (const message of messages) {
      const type = messageType(message);
      this.#current.set(type, (this.#current.get(type) ?? 0) + 1);
    }
  }

  perSecond(nowMs: number): Record<number, number> {
    // The first message opens the window, so there is one more of them than there are intervals.
    const seconds = Math.max(0, nowMs - this.#earlierSinceMs) / 1000 + 0.5;
    const types = new Set([...this.#earlier.keys(), ...this.#current.keys()]);
    const total = (type: number): number => (this.#earlier.get(type) ?? 0) + (this.#current.get(type) ?? 0);
    return Object.fromEntries(
      [...types].map((type) => [type, Number((total(type) / Math.max(1, seconds)).toPrecision(2))]),
    );
  }
}
