import { ascii } from '../../common/text.ts';
import { markOf, withoutMarks } from '../../delivery/mark.ts';
import { addedTypes, type DeliveryPlan, needsRoverPosition } from '../../delivery/plan.ts';
import { add, distance, ORIGIN, scale } from '../../geodesy/coordinates.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import { type Login, trimBytes } from '../../ntrip/head.ts';
import {
  detailsWithout,
  listedMessages,
  type Sourcetable,
  type StreamRow,
  streamRow,
} from '../../ntrip/sourcetable.ts';
import { carriesFrame, classOfType } from '../../rtcm/message-classes.ts';
import { systemsOf } from '../../rtcm/observation.ts';
import type { ProxyConfig } from '../config/load.ts';
import { capture, expand, WILDCARD } from '../config/patterns.ts';
import { findRoute, isWildcard, type MountpointRule } from '../config/routes.ts';
import type { Caller } from '../upstream/endpoint.ts';
import type { Upstream } from '../upstream/upstream.ts';
import { type Candidate, candidatesIn } from './candidates.ts';
import { isUnlisted } from './refusals.ts';

export function callerFor(rule: MountpointRule, login: Login | undefined): Caller {
  return rule.access === 'upstream' ? login : 'operator';
}

/**
 * The upstreams' tables, cut to what we serve. Their CAS rows are left out, since they lead to casters in the other
 * frame. If a failure leaves nothing at all to list, that is the answer.
 */
export async function servedTable(
  config: ProxyConfig,
  upstreams: ReadonlyMap<string, Upstream>,
  login: Login | undefined,
): Promise<Sourcetable | { readonly failure: CasterFailure; readonly rule: MountpointRule }> {
  const { rules } = config;
  const fetched = await Promise.all(
    rules.map(async (rule) => {
      const upstream = upstreams.get(rule.upstream) as Upstream;
      return { rule, upstream, table: await upstream.sourcetable(callerFor(rule, login)) };
    }),
  );
  const streams: StreamRow[] = [];
  const networks = new Map<string, string>();
  for (const { rule, upstream, table } of fetched) {
    const known = table instanceof CasterFailure ? undefined : table;
    if (rule.nearest)
      streams.push(servedRow(rule.name, nearestRow(known ? candidatesIn(known, rule.nearest) : []), rule));
    for (const row of rule.nearest ? [] : sourceRows(rule, known, upstream)) {
      const name = expand(rule.name, capture(rule.source, row.mountpoint) || row.mountpoint);
      const route = findRoute(rules, name);
      if (route?.rule !== rule || isUnlisted(route, upstream, row)) continue;
      streams.push(servedRow(name, row, rule));
      const network = known?.networks.get(row.network);
      if (network) networks.set(row.network, network);
    }
  }
  const failed = fetched.find(({ table, rule }) => table instanceof CasterFailure && isWildcard(rule));
  return streams.length === 0 && failed
    ? { failure: failed.table as CasterFailure, rule: failed.rule }
    : { streams, networks };
}

function sourceRows(rule: MountpointRule, table: Sourcetable | undefined, upstream: Upstream): StreamRow[] {
  const rows = table?.streams.filter((row) => capture(rule.source, row.mountpoint) !== undefined) ?? [];
  if (rule.source.includes(WILDCARD)) return rows;
  // A source that no table lists may be a VRS, and asking for a position does a single base no harm.
  const nmea = (rule.share ?? !upstream.isCaster) ? '0' : '1';
  return [
    rows[0] ?? streamRow({ mountpoint: rule.source, identifier: rule.source, format: 'RTCM 3', carrier: '2', nmea }),
  ];
}

/** The row of a `nearest` mountpoint. It has the position and the messages of the most central base. */
function nearestRow(candidates: readonly Candidate[]): StreamRow {
  const middle = scale(candidates.map(({ position }) => position).reduce(add, ORIGIN), 1 / candidates.length);
  const [central] = candidates.toSorted((a, b) => distance(a.position, middle) - distance(b.position, middle));
  const like = central?.row ?? { format: 'RTCM 3', carrier: '2' };
  return streamRow({ ...like, identifier: 'Nearest base', nmea: '1', generator: '', misc: '' });
}

function servedRow(name: string, row: StreamRow, { plan, access, share, droppedTypes }: MountpointRule): StreamRow {
  const frame = plan.frame && ascii(plan.frame.targetName);
  return {
    ...row,
    mountpoint: name,
    // Controllers show the identifier, and seldom the last field.
    identifier: frame ? trimBytes(`${row.identifier} [${frame}]`) : row.identifier,
    details: servedDetails(row.details, plan, droppedTypes),
    systems: servedSystems(row, droppedTypes),
    nmea: needsRoverPosition(plan) || share === false || row.nmea === '' ? '1' : row.nmea,
    authentication: { upstream: row.authentication === 'N' ? 'N' : 'B', users: 'B', public: 'N' }[access],
    misc: [markOf(plan), ...notesIn(row.misc, plan)].join(', '),
  };
}

/** What the upstream says of its own frame is not true of what we serve. */
function notesIn(misc: string, { frame }: DeliveryPlan): string[] {
  if (/^(none)?$/i.test(misc)) return [];
  if (!frame) return [misc];
  const source = ascii(frame.sourceName).toUpperCase();
  const claim = misc.search(/\{[^{}]{0,200}"REF" ?:/i);
  const notes = withoutMarks(claim < 0 ? misc : misc.slice(0, claim))
    .split(/, ?/)
    .map(trimBytes);
  return notes.filter((note) => note !== '' && !note.toUpperCase().includes(source));
}

/** Without each constellation whose observations are all dropped. */
function servedSystems(row: StreamRow, droppedTypes: ReadonlySet<number>): string {
  if (droppedTypes.size === 0) return row.systems;
  const listed = [...listedMessages(row).keys()];
  const left = systemsOf(listed.filter((type) => !droppedTypes.has(type)));
  const gone = systemsOf(listed).filter((system) => !left.includes(system));
  return row.systems
    .split('+')
    .filter((name) => !gone.some((system) => name.trim().toUpperCase().replace('BEIDOU', 'BDS').startsWith(system)))
    .join('+');
}

function servedDetails(details: string, plan: DeliveryPlan, droppedTypes: ReadonlySet<number>): string {
  if (plan.kind === 'none' && droppedTypes.size === 0) return details;
  const concernsFrame = (type: number): boolean =>
    classOfType(type) === 'describes a frame' || carriesFrame(classOfType(type));
  const isDropped = (type: number): boolean =>
    droppedTypes.has(type) || (plan.kind !== 'none' && concernsFrame(type) && !plan.passedTypes.has(type));
  const kept = detailsWithout(details, isDropped);
  const interval = plan.kind === 'broadcast' ? '(5)' : '';
  return [kept, ...addedTypes(plan).map((type) => `${type}${interval}`)].filter(Boolean).join(',');
}
