/** Reads that come closer together than this are one report. */
const SAME_REPORT_MS = 150;
/** A rover that sends its position twice on connecting, and never again, has no interval. One long gap shows one. */
const GAPS_FOR_INTERVAL = 3;
const LONG_GAP_MS = 3000;
/** Most rovers report every 10 s. */
const SECOND_REPORT_MS = 11_000;
const JITTER_MS = 1000;

/** Whether a rover is still there. One that loses signal sends no FIN: it only stops reporting. */
export class Presence {
  heardMs = 0;
  /** It has closed its side, so no report can come. */
  hasClosed = false;
  #gapsMs: number[] = [];

  /** When its next report will be overdue. Undefined for a rover that sends none regularly. */
  get dueMs(): number | undefined {
    if (this.#gapsMs.length < GAPS_FOR_INTERVAL && !this.#gapsMs.some((gapMs) => gapMs >= LONG_GAP_MS))
      return undefined;
    return this.heardMs + 1.5 * Math.max(...this.#gapsMs) + JITTER_MS;
  }

  /** Until when a report may still come, and show that the rover is there. */
  get expectedMs(): number {
    return this.hasClosed ? 0 : (this.dueMs ?? this.heardMs + SECOND_REPORT_MS);
  }

  /** It has missed a report, though it may not be overdue yet. */
  get isLate(): boolean {
    const gapMs = this.dueMs === undefined ? SECOND_REPORT_MS : Math.max(...this.#gapsMs) + JITTER_MS;
    return this.heardMs > 0 && Date.now() > this.heardMs + gapMs;
  }

  get isOverdue(): boolean {
    return Date.now() > (this.dueMs ?? Number.POSITIVE_INFINITY);
  }

  hear(nowMs: number): void {
    const gapMs = nowMs - this.heardMs;
    if (gapMs < SAME_REPORT_MS) return;
    if (this.heardMs > 0) this.#gapsMs = [gapMs, ...this.#gapsMs.slice(0, GAPS_FOR_INTERVAL - 1)];
    this.heardMs = nowMs;
  }
}
