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
  /** The rover must give up its base to try another. */
  readonly holdsOneConnection: boolean;
}

const NEARER_BY_SHARE = 0.1;
const NEARER_BY_M = 1000;
/** A try that costs a rover its fix waits this many times longer after a failure. */
const COSTLY_BACKOFF_FACTOR = 6;

/** Undefined if it should try none. */
export function baseToTry(directory: BaseDirectory, situation: Situation, nowMs: number): KnownBase | undefined {
  const { position, maxDistanceM, working, present, trial, holdsOneConnection } = situation;
  const distanceTo = (base: KnownBase): number => distance(base.position, position);
  const withinM = working ? Math.min(maxDistanceM, clearlyNearerThan(distanceTo(working))) : maxDistanceM;
  const backoffFactor = working && holdsOneConnection ? COSTLY_BACKOFF_FACTOR : 1;
  const isEligible = (base: KnownBase): boolean => base !== present && !base.isBackingOff(nowMs, backoffFactor);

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
