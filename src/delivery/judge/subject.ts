import type { FramePlan } from '../plan.ts';
import type { Source } from '../source/source.ts';
import type { Base, StationEntry } from '../source/station-entry.ts';

/** The base that is being judged, and all that its stream says of it. */
export interface Subject {
  readonly source: Source;
  /** What the mountpoint calls its source. Several may give one receiver's port different names. */
  readonly name: string | undefined;
  readonly base: Base;
  readonly physical: StationEntry['physical'];
  /** Its message, its row or its 1032 gives reason to think that no antenna stands there. */
  readonly mayBeVirtual: boolean;
  readonly plan: FramePlan;
  /** The station that the configuration states for a mountpoint, or that the mountpoint is named after. */
  codeOf(mountpoint: string): string | undefined;
}
