import type { Ecef } from '../../geodesy/coordinates.ts';
import { encodeStation } from '../../rtcm/station.ts';
import { judge } from '../judge/judge.ts';
import type { Verdict } from '../judge/verdict.ts';
import type { ShiftPlan } from '../plan.ts';
import { StationBook, type StationEntry } from '../stations/station-book.ts';

export interface Circumstances {
  readonly name?: string;
  readonly isComputed?: boolean;
  /** Of the recording that the position is from, for what that says of its frame. */
  readonly book?: StationBook;
}

/**
 * Judges a position in a file as the base of a stream that has no other: a RINEX marker, or a 1032 without its base.
 */
export function judgeAlone(
  plan: ShiftPlan,
  position: Ecef,
  { name, isComputed = false, book: whole }: Circumstances,
): Verdict {
  const book = new StationBook();
  const names = [...(whole?.frameNames.values() ?? [])].map(({ message }) => message);
  book.noteMark(whole?.mark);
  book.note([...names, encodeStation(0, position, isComputed)], 0);
  return judge(book, book.stations.get(0) as StationEntry, plan, { name }, 0);
}
