// Which base a rover should try, given where it is and what it has. A change of base costs it its fix.
import { distance, type Ecef } from '../../geodesy/coordinates.ts';
import type { BaseDirectory, KnownBase } from './base-directory.ts';

export interface Situation {
  readonly position: Ecef;
  readonly maxDistanceM: number;
  /** The base that serves the rover, if it is working. */
  readonly working: KnownBase | undefined;
  /** The base that serves it, working or not. */
  readonly present: KnownBase | undefined;
  /** The base that is being tried, and whether it has failed. */
  readonly trial: { readonly base: KnownBase; readonly hasFailed: boolean } | undefined;
  /** For a rover that must give up its base to try another: where it was when it got the present one. */
  readonly settledAt: Ecef | undefined;
}

const NEARER_BY_SHARE = 0.1;
const NEARER_BY_M = 1000;

/** Undefined if it should try none. */
export function baseToTry(directory: BaseDirectory, situation: Situation, nowMs: number): KnownBase | undefined {
  const { position, maxDistanceM, working, present, trial, settledAt } = situation;
  const distanceTo = (base: KnownBase): number => distance(base.position, position);
  const withinM = working ? Math.min(maxDistanceM, clearlyNearerThan(distanceTo(working))) : maxDistanceM;
  // A base that was nearer even then had been passed over, and trying it again would only cost the rover its fix.
  const wasPassedOver = (base: KnownBase): boolean =>
    working !== undefined &&
    settledAt !== undefined &&
    distance(base.position, settledAt) < clearlyNearerThan(distance(working.position, settledAt));
  const isEligible = (base: KnownBase): boolean =>
    base !== present && !base.isBackingOff(nowMs) && !wasPassedOver(base);

  const tried = trial && distanceTo(trial.base) < withinM ? trial.base : undefined;
  if (tried && !trial?.hasFailed) {
    return directory.nearest(position, clearlyNearerThan(distanceTo(tried)), isEligible) ?? tried;
  }
  const available = directory.nearest(position, withinM, (base) => base !== trial?.base && isEligible(base));
  if (available || working) return available;
  // With nothing better, a base that has failed is watched for its return.
  return tried ?? (present ? undefined : directory.nearest(position, withinM));
}

/** With the same margin as between two bases, so that a rover at the limit does not come and go. */
export function isOutOfRange(base: KnownBase, position: Ecef, maxDistanceM: number): boolean {
  return distance(base.position, position) > maxDistanceM + Math.min(NEARER_BY_M, maxDistanceM * NEARER_BY_SHARE);
}

function clearlyNearerThan(distanceM: number): number {
  return Math.max(0, distanceM - Math.max(NEARER_BY_M, distanceM * NEARER_BY_SHARE));
}
