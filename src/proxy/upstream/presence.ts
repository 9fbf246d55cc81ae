/** Reads that come closer together than this are one report. */
const SAME_REPORT_MS = 150;
/** A rover that sends its position twice on connecting, and never again, has no rhythm. */
const GAPS_FOR_RHYTHM = 3;
const JITTER_MS = 1000;

/** Whether a rover is still there. One that loses signal sends no FIN: it only stops reporting. */
export class Presence {
  heardMs = 0;
  /** It has closed its side, so no report can come. */
  hasClosed = false;
  #gapsMs: number[] = [];

  /** When its next report will be overdue. Undefined for a rover that sends none regularly. */
  get dueMs(): number | undefined {
    if (this.#gapsMs.length < GAPS_FOR_RHYTHM) return undefined;
    return this.heardMs + 1.5 * Math.max(...this.#gapsMs) + JITTER_MS;
  }

  get isOverdue(): boolean {
    return Date.now() > (this.dueMs ?? Number.POSITIVE_INFINITY);
  }

  hear(nowMs: number): void {
    const gapMs = nowMs - this.heardMs;
    if (gapMs < SAME_REPORT_MS) return;
    if (this.heardMs > 0) this.#gapsMs = [gapMs, ...this.#gapsMs.slice(0, GAPS_FOR_RHYTHM - 1)];
    this.heardMs = nowMs;
  }
}
