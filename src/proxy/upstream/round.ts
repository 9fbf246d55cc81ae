import type { CasterFailure } from '../../ntrip/errors.ts';
import type { Caster } from './caster.ts';

/** One pass over an upstream's URLs, in which each gets its turn before any is tried again. */
export class Round {
  readonly failures: CasterFailure[] = [];
  #untried: Caster[];

  /**
   * In the order of the file, but with those last that were unreachable or of no use a moment ago. One that has just
   * dropped its stream comes after them all, or not at all.
   */
  constructor(casters: readonly Caster[], source: string, dropped?: { caster: Caster; isRetried: boolean }) {
    this.#untried = casters
      .filter((caster) => caster !== dropped?.caster)
      .sort(
        (a, b) => +a.endpoint.seemsDown - +b.endpoint.seemsDown || a.lastUselessMs(source) - b.lastUselessMs(source),
      );
    if (dropped?.isRetried) this.#untried.push(dropped.caster);
  }

  get hasMore(): boolean {
    return this.#untried.length > 0;
  }

  /** What a caster has answered says more than another one being unreachable. */
  get outcome(): CasterFailure {
    const answer = this.failures.find(({ kind }) => kind === 'login' || kind === 'mountpoint' || kind === 'position');
    return answer ?? (this.failures.at(-1) as CasterFailure);
  }

  /** Passes over any that a reload has removed since. */
  next(configured: readonly Caster[]): Caster | undefined {
    this.#untried = this.#untried.filter((caster) => configured.includes(caster));
    return this.#untried.shift();
  }
}
