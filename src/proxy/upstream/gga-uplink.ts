import type { PositionReport } from '../../ntrip/gga.ts';

const SHORTEST_INTERVAL_MS = 1000;
/** Some networks drop a client that has sent no position for 10 s. */
const REPEAT_MS = 9000;

/** Paces a rover's positions to the upstream: the latest one, at most once a second, and again when none comes. */
export class GgaUplink {
  #send: ((gga: PositionReport) => void) | undefined;
  #sentAtMs = Number.NEGATIVE_INFINITY;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    public latest: PositionReport | undefined,
    private readonly mayRepeat: () => boolean = () => true,
  ) {}

  offer(gga: PositionReport): void {
    this.latest = gga;
    this.#schedule(this.#sentAtMs + SHORTEST_INTERVAL_MS - performance.now());
  }

  connect(send: (gga: PositionReport) => void): void {
    this.#send = send;
    this.#schedule(0);
  }

  disconnect(): void {
    this.#send = undefined;
    clearTimeout(this.#timer);
  }

  #schedule(delayMs: number): void {
    clearTimeout(this.#timer);
    if (!this.#send || this.latest === undefined) return;
    if (delayMs <= 0) {
      this.#send(this.latest);
      this.#sentAtMs = performance.now();
    }
    if (delayMs > 0) this.#timer = setTimeout(() => this.#schedule(0), Math.ceil(delayMs));
    else this.#timer = setTimeout(() => this.mayRepeat() && this.#schedule(0), REPEAT_MS);
  }
}
