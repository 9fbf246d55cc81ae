// A frame's name or a 1032 may come well after the first base. Where one is to be expected, the base waits for it.
import { distance } from '../../geodesy/coordinates.ts';
import { listedMessages } from '../../ntrip/sourcetable.ts';
import { RTCM_CRS, SERVICE_CRS } from '../../rtcm/frame-names.ts';
import { PHYSICAL_STATION } from '../../rtcm/station.ts';
import type { Finding } from '../stations/base-history.ts';
import { sinceMsOf } from './change-over.ts';
import { type Evidence, LONGEST_REPEAT_MS, proof, type Subject } from './evidence.ts';
import { type Waiting, waiting } from './verdict.ts';

const NAMING_TYPES = [SERVICE_CRS, RTCM_CRS];
/** For a row that gives no interval. */
const USUAL_INTERVAL_S = 30;
/** After a doubt, for a message that the row does not list: station messages mostly come every 10 s. */
const AFTER_DOUBT_S = 10;
const MARGIN_MS = 2000;

export function byLateEvidence(subject: Subject): Evidence {
  const { book, base, physical, plan, mayBeVirtual, source } = subject;
  const last = source.history?.finding;
  if (!NAMING_TYPES.some((type) => book.frameNames.has(type))) {
    // The same coordinates of a real antenna are in the same frame, on whichever connection they come.
    const isSameBase = last && !mayBeVirtual && distance(last.position, base.value.position) === 0;
    if (isSameBase && last.side === 'target' && last.restsOn === 'frame name') {
      return proof('target', `the stream has named ${plan.frame.targetName} for this base`, { restsOn: 'frame name' });
    }
    const wait = waitFor(subject, 'frame name', NAMING_TYPES);
    if (wait) return wait;
  }
  const isChecked = plan.frame.knownStations !== undefined || sinceMsOf(subject) !== undefined;
  return mayBeVirtual && isChecked && !physical ? waitFor(subject, 'physical station', [PHYSICAL_STATION]) : undefined;
}

function waitFor(subject: Subject, restsOn: Finding['restsOn'], types: readonly number[]): Waiting | undefined {
  const untilMs = subject.base.placedMs + patienceMs(subject, restsOn, types);
  if (subject.nowMs >= untilMs) return undefined;
  return waiting('proof of the frame', `message ${types.join(' or ')} is expected, and has not come yet`, untilMs);
}

function patienceMs({ row, source }: Subject, restsOn: Finding['restsOn'], types: readonly number[]): number {
  const last = source.history?.finding;
  const listed = [...(row ? listedMessages(row) : [])].filter(([type]) => types.includes(type));
  const intervalsS = listed.map(([, seconds]) => seconds ?? USUAL_INTERVAL_S);
  // Once a source has been served without it, its rovers are not kept waiting again.
  if (last && last.restsOn !== restsOn) return 0;
  if (last?.side === 'source') return 0;
  if (last?.side === 'target') return LONGEST_REPEAT_MS;
  if (intervalsS.length === 0) return last ? AFTER_DOUBT_S * 1000 + MARGIN_MS : 0;
  return Math.min(Math.min(...intervalsS) * 1000 + MARGIN_MS, LONGEST_REPEAT_MS);
}
