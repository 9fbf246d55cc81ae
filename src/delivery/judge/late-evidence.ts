// A frame's name or a 1032 may come well after the first base. Where one is to be expected, the base waits for it.
import { distance } from '../../geodesy/coordinates.ts';
import { listedMessages } from '../../ntrip/sourcetable.ts';
import { NAMING_TYPES } from '../../rtcm/frame-names.ts';
import { PHYSICAL_STATION } from '../../rtcm/station.ts';
import type { Finding } from '../stations/base-history.ts';
import { sinceMsOf } from './change-over.ts';
import { type Evidence, LONGEST_REPEAT_MS, proof, type Subject } from './evidence.ts';
import { type Waiting, waiting } from './verdict.ts';

/** For a row that gives no interval. */
const USUAL_INTERVAL_S = 30;
/** After a doubt, for a message that the row does not list: station messages mostly come every 10 s. */
const AFTER_DOUBT_S = 10;
const MARGIN_MS = 2000;

export function byLateEvidence(subject: Subject): Evidence {
  const { book, base, physical, plan, mayBeVirtual, source } = subject;
  const last = source.history?.finding;
  const heard = [...book.frameNames.values()].map(({ value }) => value.type);
  const isRemembered = heard.length === 0 && last?.side === 'target' && last.restsOn === 'frame name';
  // The same coordinates of a real antenna are in the same frame, on whichever connection they come.
  if (isRemembered && !mayBeVirtual && distance(last.position, base.value.position) === 0) {
    return proof('target', `the stream has named ${plan.frame.targetName} for this base`, { restsOn: 'frame name' });
  }
  const wait = waitFor(
    subject,
    'frame name',
    NAMING_TYPES.filter((type) => !heard.includes(type)),
    heard.length > 0,
  );
  if (wait) return wait;
  const isChecked = (plan.frame.knownStations ?? plan.expected) !== undefined || sinceMsOf(subject) !== undefined;
  return mayBeVirtual && isChecked && !physical ? waitFor(subject, 'physical station', [PHYSICAL_STATION]) : undefined;
}

/** `hasHeardSome` if another message of the same kind has come. */
function waitFor(
  subject: Subject,
  restsOn: Finding['restsOn'],
  types: readonly number[],
  hasHeardSome = false,
): Waiting | undefined {
  const { row, source, base, nowMs } = subject;
  const last = source.history?.finding;
  // Once a source has been served without such a message, its rovers are not kept waiting again.
  if (last && (last.restsOn !== restsOn || last.side === 'source' || (hasHeardSome && last.side === 'target')))
    return undefined;
  const listed = [...(row ? listedMessages(row) : [])].filter(([type]) => types.includes(type));
  const intervalsS = listed.map(([, seconds]) => seconds ?? USUAL_INTERVAL_S);
  if (last && !hasHeardSome && listed.length === 0) intervalsS.push(AFTER_DOUBT_S);
  const patienceMs = last?.side === 'target' ? LONGEST_REPEAT_MS : Math.max(...intervalsS) * 1000 + MARGIN_MS;
  const untilMs = base.placedMs + Math.min(patienceMs, LONGEST_REPEAT_MS);
  if (nowMs >= untilMs) return undefined;
  const awaited = listed.length > 0 ? listed.map(([type]) => type) : types.slice(0, 2);
  return waiting('proof of the frame', `message ${awaited.join(' or ')} is expected, and has not come yet`, untilMs);
}
