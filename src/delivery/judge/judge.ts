// Decides whether one station of a stream may be served, and where. It holds nothing, and reads no clock.
import { distance } from '../../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { isNetworkSolution } from '../../ntrip/sourcetable.ts';
import { markInRow, whyTwice } from '../mark.ts';
import type { DeliveryPlan, FramePlan } from '../plan.ts';
import type { Base, StationBook, StationEntry } from '../stations/station-book.ts';
import { outsideArea } from './area.ts';
import { byClock, byEarlierSighting, firstSighting, sinceMsOf } from './change-over.ts';
import { doubt, type Evidence, isAwayFromRover, proof, type Source, type Subject } from './evidence.ts';
import { byExpectedPosition, byKnownPosition, uncheckedBase } from './known-stations.ts';
import { byLateEvidence } from './late-evidence.ts';
import { byFrameName, rowNamesTarget, strangeNames } from './named-frame.ts';
import { place } from './placement.ts';
import { unmoved, type Verdict, type Waiting, type Withhold, waiting, withhold } from './verdict.ts';

export const SSR_ALONE = 'the stream is SSR, whose orbits set a frame that no base can change';
/** A stream that has observations as well sends them every second. */
const SSR_ALONE_MS = 5000;
const LONGEST_BASE_INTERVAL_MS = 65_000;
/** A 1032 this far from its base names another station, which shows that the base is virtual. */
export const STANDS_APART_M = 50;

export function judge(
  book: StationBook,
  entry: StationEntry,
  plan: DeliveryPlan,
  source: Source,
  nowMs: number,
): Verdict {
  const { base, physical } = entry;
  const obstacle = plan.kind === 'none' ? undefined : judgeStream(book, plan, nowMs);
  if (obstacle) return obstacle;
  if (!base) return withoutBase(book, entry, plan, nowMs);
  const row = typeof book.listing === 'object' ? book.listing.row : undefined;
  const mayBeVirtual = base.value.isComputed || isVirtualByOthers(base, physical, isNetworkSolution(row));
  if (plan.kind !== 'none') return judgeBase({ book, base, physical, row, mayBeVirtual, plan, source, nowMs });
  const placement = unmoved(base.value.position, 'the stream is passed through');
  const behind = physical && unmoved(physical.value.position, '');
  return { kind: 'serve', base: placement, physical: behind, isVirtual: mayBeVirtual, warnings: [] };
}

/** What stands in the way of all the stream's stations, if anything does. */
export function judgeStream(book: StationBook, plan: FramePlan, nowMs: number): Waiting | Withhold | undefined {
  const { listing, mark, ssr, stations } = book;
  const row = typeof listing === 'object' ? listing.row : undefined;
  const twice = whyTwice(mark ?? (row && markInRow(row.misc)), plan.frame);
  if (twice) return withhold(twice, { refusal: 'transformed' });
  if (listing === 'pending') return waiting('the sourcetable');

  const [firstSsrMs] = ssr.values();
  const mayYetSendBase = stations.size > 0 || (row?.nmea === '1' && !book.hasRoverPosition);
  if (firstSsrMs === undefined || mayYetSendBase || [...ssr.keys()].some((type) => plan.passedTypes.has(type))) {
    return undefined;
  }
  const untilMs = firstSsrMs + SSR_ALONE_MS;
  return nowMs < untilMs ? waiting('the base', undefined, untilMs) : withhold(SSR_ALONE, { refusal: 'SSR' });
}

function withoutBase(book: StationBook, entry: StationEntry, plan: DeliveryPlan, nowMs: number): Waiting {
  const fault = (what: string): Waiting => ({ ...waiting('the base', `station ${entry.id} ${what}`), isFault: true });
  if (entry.hasNoPosition) return fault("gives a position off the Earth's surface, as a base does while it surveys in");
  if (plan.kind === 'none') return waiting('the base');
  const other = book.latestStation;
  const only = other ? `, and only station ${other.id} has` : '';
  const untilMs = entry.firstHeardMs + LONGEST_BASE_INTERVAL_MS;
  if (nowMs >= untilMs) return fault(`has sent no message 1005 or 1006 for over a minute${only}`);
  return waiting('the base', other && `station ${entry.id} has sent no message 1005 or 1006 yet${only}`, untilMs);
}

function judgeBase(subject: Subject): Verdict {
  const { plan, base, nowMs } = subject;
  const { position } = base.value;
  // Under the other deliveries it is the rover's position that is transformed, and its gate that checks it.
  const outside = plan.kind === 'shift' ? outsideArea(plan, toGeodetic(position, GRS80)) : undefined;
  if (outside?.isWithheld) return withhold(`the base is ${outside.why}`);

  const sinceMs = sinceMsOf(subject);
  const found = frameOf(subject, sinceMs);
  const instantAhead = sinceMs !== undefined && nowMs < sinceMs ? sinceMs : undefined;
  if (found.kind !== 'proof') return { ...found, untilMs: found.untilMs ?? instantAhead };
  const placed = place(subject, found);
  const finding = { side: found.side, restsOn: found.restsOn, position };
  if (placed.kind === 'withhold') return { ...placed, finding };
  return {
    kind: 'serve',
    base: placed.base,
    physical: placed.physical,
    isVirtual: placed.isVirtual,
    warnings: [
      ...placed.warnings,
      ...strangeNames(subject),
      ...uncheckedBase(subject),
      ...(outside ? [`the base is ${outside.why}`] : []),
    ],
    untilMs: instantAhead,
    finding,
    sighting: found.sighting ?? (found.side === 'target' ? firstSighting(subject) : undefined),
  };
}

/** Which frame the base is in. All the evidence must agree; without any, the configuration is believed. */
function frameOf(subject: Subject, sinceMs: number | undefined): NonNullable<Evidence> {
  const evidence = [byKnownPosition, byExpectedPosition, byFrameName, byEarlierSighting].flatMap(
    (look) => look(subject) ?? [],
  );
  const obstacle = evidence.find(({ kind }) => kind === 'withhold') ?? evidence.find(({ kind }) => kind === 'waiting');
  if (obstacle) return obstacle;
  const proofs = evidence.filter((found) => found.kind === 'proof');
  const [first] = proofs;
  const contrary = proofs.find(({ side }) => side !== first?.side);
  if (first && contrary) return doubt(subject, `${first.why}, but ${contrary.why}`, first.restsOn ?? contrary.restsOn);
  const late = proofs.every(({ isTentative }) => isTentative) ? byLateEvidence(subject) : undefined;
  if (first) return late ?? { ...first, sighting: proofs.find(({ sighting }) => sighting)?.sighting };
  const assumed = sinceMs === undefined ? proof('source', 'nothing says otherwise') : byClock(subject, sinceMs);
  const objection = assumed.kind === 'proof' && assumed.side === 'source' ? rowNamesTarget(subject) : undefined;
  return objection ? withhold(objection) : (late ?? assumed);
}

/** Many networks leave DF141 clear on a virtual base. A 1032 is better evidence than the row. */
function isVirtualByOthers(base: Base, physical: StationEntry['physical'], isNetwork: boolean): boolean {
  if (!physical || physical.batch < base.changedBatch) return isNetwork;
  const standsApart = distance(physical.value.position, base.value.position) > STANDS_APART_M;
  return standsApart || (isNetwork && !isAwayFromRover(base));
}
