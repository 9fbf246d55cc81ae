const QUIET_AT_FIRST_MS = 500;
const REDRAW_MS = 200;

/** One line on a terminal that rewrites itself. Short jobs and pipes see nothing. */
export class Progress {
  #nextMs = performance.now() + QUIET_AT_FIRST_MS;
  #isShown = false;

  show(text: string): void {
    if (!process.stderr.isTTY || performance.now() < this.#nextMs) return;
    this.#nextMs = performance.now() + REDRAW_MS;
    this.#isShown = true;
    process.stderr.write(`\r\x1b[K${text}`);
  }

  clear(): void {
    if (this.#isShown) process.stderr.write('\r\x1b[K');
    this.#isShown = false;
  }
}
