import type { Ecef } from '../../geodesy/coordinates.ts';
import type { Finding, Sighting } from '../stations/base-history.ts';

export interface Placement {
  readonly before: Ecef;
  readonly after: Ecef;
  /** Which translation, such as "station RIOS" or "network". */
  readonly translation: string;
  readonly why: string;
}

interface Ruling {
  /** When it must be made afresh, even if nothing else has changed. */
  readonly untilMs?: number | undefined;
  /** For the caller to enter in the history. */
  readonly finding?: Finding | undefined;
}

export interface Serve extends Ruling {
  readonly kind: 'serve';
  readonly base: Placement;
  /** The station of message 1032. Undefined if there is none that may be sent. */
  readonly physical: Pick<Placement, 'before' | 'after'> | undefined;
  readonly isVirtual: boolean;
  readonly warnings: readonly string[];
  readonly sighting?: Sighting | undefined;
}

export interface Waiting extends Ruling {
  readonly kind: 'waiting';
  readonly awaited: 'the base' | 'the sourcetable' | 'proof of the frame';
  readonly why?: string | undefined;
  /** Something is wrong with the base, and it is not merely still to come. */
  readonly isFault?: boolean;
}

export interface Withhold extends Ruling {
  readonly kind: 'withhold';
  readonly why: string;
  /** Set if the whole stream is of no use to the mountpoint, whatever it sends next. */
  readonly refusal?: 'transformed' | 'SSR';
}

export type Verdict = Serve | Waiting | Withhold;

export function waiting(awaited: Waiting['awaited'], why?: string, untilMs?: number): Waiting {
  return { kind: 'waiting', awaited, why, untilMs };
}

export function withhold(why: string, more: Omit<Withhold, 'kind' | 'why'> = {}): Withhold {
  return { kind: 'withhold', why, ...more };
}

export function unmoved(position: Ecef, why: string): Placement {
  return { before: position, after: position, translation: 'none', why };
}
