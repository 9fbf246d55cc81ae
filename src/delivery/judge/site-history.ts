// What the positions at one site prove by themselves: by a list, by a name, by a person's word, or by one another.

import { LONGEST_REPEAT_MS } from '../../common/durations.ts';
import { answerOf, NoAnswerError } from '../../common/errors.ts';
import { length } from '../../common/text.ts';
import { applyFrame } from '../../frames/apply.ts';
import { epochAt } from '../../frames/frame.ts';
import { distance, type Ecef } from '../../geodesy/coordinates.ts';
import { type FramePlan, isChecked, sinceMsOf } from '../plan.ts';
import { keyOf, type Register, type Sighting, type Site } from '../register/register.ts';
import { agreed, type Evidence, proof, sideOf } from './evidence.ts';
import { byLists, listedCodes } from './known-stations.ts';
import { byAcceptance, byNames } from './named-frame.ts';
import { withhold } from './verdict.ts';

/** Where an antenna stood for a time. Positions within a few millimetres of the first count as one. */
export interface Stay {
  readonly first: Sighting;
  readonly sightings: Sighting[];
  /** Where the frame would take it, by each translation that may be the station's. */
  readonly shifted: readonly Ecef[];
  evidence: Evidence;
  /** The stay from which it is the frame's shift away, and the other way round. */
  changedFrom?: Stay;
  changedTo?: Stay;
  /** The antenna's stay before this one, where the frame's shift does not explain the move. */
  movedFrom?: Stay | undefined;
}

export interface SiteContext {
  readonly plan: FramePlan;
  readonly register: Register;
  codeOf(mountpoint: string): string | undefined;
}

export const STAYS_PUT_M = 0.005;
/** Two antennas stand farther apart than this, whatever their ids. */
const SAME_ANTENNA_M = 1;

export function lastSeenMs({ sightings }: Stay): number {
  let latestMs = 0;
  for (const sighting of sightings) latestMs = Math.max(latestMs, sighting.lastSeenMs);
  return latestMs;
}

/** The oldest first. */
export function staysAt({ sightings }: Site, context: SiteContext): Stay[] {
  const stays: Stay[] = [];
  for (const sighting of sightings) {
    const stay = stays.findLast(
      (each) => distance(each.first.position, sighting.position) <= within(each, STAYS_PUT_M),
    );
    if (stay) stay.sightings.push(sighting);
    else {
      const shifted = sightings.length > 1 ? shiftsOf(sighting, context) : [];
      stays.push({ first: sighting, sightings: [sighting], shifted, evidence: undefined });
    }
  }
  for (const [index, stay] of stays.entries()) weigh(stay, stays.slice(0, index), context);
  return stays;
}

export function describeMove({ first, shifted: [shifted], movedFrom }: Stay): string {
  const before = (movedFrom as Stay).first.position;
  const ifShifted = shifted ? `, and would be ${length(distance(before, shifted))} from there if it were shifted` : '';
  return `${first.station} is ${length(distance(before, first.position))} from where it was in the legacy frame${ifShifted}`;
}

function weigh(stay: Stay, earlier: readonly Stay[], context: SiteContext): void {
  const { plan, register } = context;
  const { frame } = plan;
  const [accepted] = stay.sightings
    .flatMap(({ position }) => register.acceptanceOf(keyOf(position)) ?? [])
    .sort((a, b) => b.acceptedMs - a.acceptedMs);
  stay.evidence = byAcceptance(accepted, frame);
  if (stay.evidence) return;

  const { horizontal = 0, vertical = 0 } = frame.accuracy;
  const toleranceM = Math.max(STAYS_PUT_M, 2 * Math.hypot(horizontal, vertical));
  const leadsTo = (from: Stay, to: Stay): boolean =>
    from.shifted.some((position) => distance(position, to.first.position) <= within(from, toleranceM));
  // Unless a change is expected, a move by the shift may be chance, and proves something only from a proven position.
  const legacy = earlier.findLast(
    (old) => leadsTo(stay, old) && (sideOf(old.evidence) ?? (isChecked(plan) && 'target')) === 'target',
  );
  const changed = earlier.findLast((old) => leadsTo(old, stay) && sideOf(old.evidence) === 'source');
  const own = ownEvidence(stay, plan);
  if (legacy) {
    stay.changedFrom = legacy;
    legacy.changedTo = stay;
    legacy.movedFrom = undefined;
    legacy.evidence ??= proof('target', `the base is where it was in ${frame.targetName}, before the change-over`);
    stay.evidence = agreed(own, proof('source', "the base has moved by the frame's shift"));
  } else if (changed) {
    stay.evidence = agreed(
      own,
      proof('target', `the base is the frame's shift from its position in ${frame.sourceName}`),
    );
  } else {
    stay.evidence = agreed(own, ...stay.sightings.map((sighting) => byEarlierNames(sighting, own, plan)));
    stay.movedFrom = earlier.findLast((old) => isSameAntenna(old, stay));
  }
}

/** Proofs from any of its positions, and doubts from the latest. */
function ownEvidence({ sightings }: Stay, plan: FramePlan): Evidence {
  return agreed(
    ...sightings.map((sighting) => {
      const antenna = { position: sighting.position, heightM: sighting.antennaHeightM };
      const found = agreed(byLists(antenna, plan), byNames(sighting.names, plan.frame, sighting.firstSeenMs));
      return found?.kind === 'proof' || sighting === sightings.at(-1) ? found : undefined;
    }),
  );
}

/** An operator may change the name minutes before the coordinates. The new name then proves nothing of the old ones. */
function byEarlierNames({ formerNames, firstSeenMs, namedMs = 0 }: Sighting, own: Evidence, plan: FramePlan): Evidence {
  const former = byNames(formerNames, plan.frame, firstSeenMs);
  if (former?.kind === 'proof')
    return { ...former, why: `${former.why.replace(' names ', ' named ')} for the same position` };
  const isNamedLate = firstSeenMs < (sinceMsOf(plan) ?? 0) && namedMs - firstSeenMs > 2 * LONGEST_REPEAT_MS;
  if (!isNamedLate || own?.kind !== 'proof' || own.side !== 'source' || own.restsOn !== 'frame name') return undefined;
  return withhold(`${own.why}, but the base has not moved since before it did`);
}

function shiftsOf(sighting: Sighting, { plan, codeOf }: SiteContext): Ecef[] {
  const { position, source, rows, antennaHeightM: heightM, firstSeenMs } = sighting;
  const named = [source ?? [], rows].flat().map(codeOf);
  const epoch = epochAt(plan.frame, firstSeenMs);
  const codes = [...listedCodes({ position, heightM }, plan), ...named].filter((code) => code !== undefined);
  return [...new Set(codes), undefined].flatMap((station) => {
    const shifted = answerOf(() => applyFrame(plan.frame, position, 'xyz', { station, epoch }).point as Ecef);
    return shifted instanceof NoAnswerError ? [] : shifted;
  });
}

/** No tolerance may reach halfway to the other frame. */
function within({ first, shifted }: Stay, toleranceM: number): number {
  return Math.min(toleranceM, ...shifted.map((position) => distance(position, first.position) / 2));
}

function isSameAntenna({ first: old }: Stay, { first, shifted: [shifted = first.position] }: Stay): boolean {
  const isSameStream = old.source !== undefined && old.source === first.source && old.stationId === first.stationId;
  return isSameStream || distance(old.position, first.position) < SAME_ANTENNA_M + distance(first.position, shifted);
}
