import type { Ecef } from '../../geodesy/coordinates.ts';
import { encodeStation } from '../../rtcm/station.ts';
import { judge } from '../judge/judge.ts';
import { Survey } from '../judge/survey.ts';
import type { Verdict } from '../judge/verdict.ts';
import type { ShiftPlan } from '../plan.ts';
import { Source } from '../source/source.ts';
import type { StationEntry } from '../source/station-entry.ts';

export interface Circumstances {
  readonly name?: string;
  readonly isComputed?: boolean;
  /** The recording that the position is from, for what that says of its frame. */
  readonly source?: Source;
}

/**
 * Judges a position in a file as the base of a stream that has no other: a RINEX marker, or a 1032 without its base.
 */
export function judgeAlone(
  plan: ShiftPlan,
  position: Ecef,
  { name, isComputed = false, source: whole }: Circumstances,
): Verdict {
  const source = new Source(name, { now: () => 0, date: () => 0 });
  for (const { value } of whole?.late.names.values() ?? []) source.late.noteName(value, 1, 0);
  source.noteMark(whole?.mark);
  source.note(encodeStation(0, position, isComputed), 0);
  return judge(source, source.stations.get(0) as StationEntry, new Survey(plan, source.register));
}
