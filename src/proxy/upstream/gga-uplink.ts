import { type Clock, LONG_AGO } from '../../common/clock.ts';
import { GGA_REPEAT_MS } from '../../common/durations.ts';
import type { PositionReport } from '../../ntrip/gga.ts';

const MOST_PER_SECOND = 1;

/** Paces a rover's positions to the upstream: the latest one, at most once a second, and again when none comes. */
export class GgaUplink {
  #send: ((gga: PositionReport) => void) | undefined;
  #sentMs = LONG_AGO;
  #paceTimer: NodeJS.Timeout | undefined;
  #repeatTimer: NodeJS.Timeout | undefined;

  constructor(
    public latest: PositionReport | undefined,
    private readonly clock: Clock,
    private readonly mayRepeat: () => boolean = () => true,
  ) {}

  offer(gga: PositionReport): void {
    this.latest = gga;
    if (!this.#send || this.#paceTimer) return;
    const waitMs = this.#sentMs + 1000 / MOST_PER_SECOND - this.clock.now();
    if (waitMs > 0) this.#paceTimer = setTimeout(this.#sendLatest, Math.ceil(waitMs));
    else this.#sendLatest();
  }

  connect(send: (gga: PositionReport) => void): void {
    this.disconnect();
    this.#send = send;
    this.#sendLatest();
  }

  disconnect(): void {
    clearTimeout(this.#paceTimer);
    clearTimeout(this.#repeatTimer);
    this.#send = undefined;
    this.#paceTimer = undefined;
    this.#repeatTimer = undefined;
  }

  readonly #sendLatest = (): void => {
    this.#paceTimer = undefined;
    if (!this.latest) return;
    this.#send?.(this.latest);
    this.#sentMs = this.clock.now();
    this.#repeatTimer = this.#repeatTimer?.refresh() ?? setTimeout(this.#repeat, GGA_REPEAT_MS);
  };

  readonly #repeat = (): void => {
    if (!this.#paceTimer && this.mayRepeat()) this.#sendLatest();
  };
}
