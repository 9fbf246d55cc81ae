import { LONG_AGO } from '../../common/clock.ts';
import { BASE_RETRY_MS, FORGOTTEN_MS } from '../../common/durations.ts';
import type { Ecef } from '../../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../../geodesy/ellipsoid.ts';
import type { StreamRow } from '../../ntrip/sourcetable.ts';
import { type Candidate, onEllipsoid } from '../mountpoints/candidates.ts';

const MOST_DOUBLINGS = 4;

/** One base, and what has been learnt from connections to it. */
export class KnownBase {
  /** Its row's, until it has stated its own. */
  position: Ecef;
  /** Why it last failed. */
  fault = '';
  #failedMs = LONG_AGO;
  #failures = 0;
  #backoffMs = 0;
  #stated: Ecef | undefined;
  #statedMs = LONG_AGO;

  constructor(private candidate: Candidate) {
    this.position = candidate.position;
  }

  get row(): StreamRow {
    return this.candidate.row;
  }

  get name(): string {
    return this.candidate.row.mountpoint;
  }

  relist(candidate: Candidate, nowMs: number): void {
    this.candidate = candidate;
    // A base that has stated a position far from its row may since have been put right.
    if (nowMs - this.#statedMs < FORGOTTEN_MS) return;
    this.#stated = undefined;
    this.position = candidate.position;
  }

  noteWorking(stated: Ecef, nowMs: number): void {
    if (stated !== this.#stated) this.position = onEllipsoid(toGeodetic(stated, GRS80));
    this.#stated = stated;
    this.#statedMs = nowMs;
  }

  /** However many rovers see one failure, it counts once. */
  noteFailure(why: string, nowMs: number): void {
    this.fault = why;
    if (this.isBackingOff(nowMs)) return;
    this.#failures = nowMs - this.#failedMs < FORGOTTEN_MS ? this.#failures + 1 : 1;
    this.#backoffMs = BASE_RETRY_MS * 2 ** Math.min(this.#failures - 1, MOST_DOUBLINGS);
    this.#failedMs = nowMs;
  }

  isBackingOff(nowMs: number): boolean {
    return nowMs - this.#failedMs < this.#backoffMs;
  }
}

/** The bases that a `nearest` mountpoint chooses among. */
export class BaseDirectory {
  #bases: readonly KnownBase[] = [];
  #candidates: readonly Candidate[] | undefined;

  relist(candidates: readonly Candidate[], nowMs: number): void {
    if (candidates === this.#candidates) return;
    const known = new Map(this.#bases.map((base) => [base.name, base]));
    this.#candidates = candidates;
    this.#bases = candidates.map((candidate) => {
      const base = known.get(candidate.row.mountpoint) ?? new KnownBase(candidate);
      base.relist(candidate, nowMs);
      return base;
    });
  }

  /** It runs for every rover twice a second, so it takes no square root and makes no object. */
  nearest(to: Ecef, withinM: number, isEligible: (base: KnownBase) => boolean = () => true): KnownBase | undefined {
    let nearest: KnownBase | undefined;
    let least = withinM ** 2;
    for (const base of this.#bases) {
      const { x, y, z } = base.position;
      const squared = (x - to.x) ** 2 + (y - to.y) ** 2 + (z - to.z) ** 2;
      if (squared >= least || !isEligible(base)) continue;
      nearest = base;
      least = squared;
    }
    return nearest;
  }
}
