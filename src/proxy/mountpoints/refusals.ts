// The sources that a mountpoint can be seen to have no use for, without a dial.

import { FORGOTTEN_MS, REFUSAL_STANDS_MS } from '../../common/durations.ts';
import { printable } from '../../common/text.ts';
import { SSR_ALONE } from '../../delivery/judge/judge.ts';
import type { Verdict } from '../../delivery/judge/verdict.ts';
import { markInRow, whyTwice } from '../../delivery/mark.ts';
import { describeAddress } from '../../ntrip/address.ts';
import { listedMessages, mayBeRtcm3, type StreamRow } from '../../ntrip/sourcetable.ts';
import { classOfType } from '../../rtcm/message-classes.ts';
import { WILDCARD } from '../config/patterns.ts';
import type { Route } from '../config/routes.ts';
import type { Caster } from '../upstream/caster.ts';
import type { Caller } from '../upstream/endpoint.ts';
import type { Upstream } from '../upstream/upstream.ts';

export const LOGIN_REFUSED_UPSTREAM = 'the upstream caster refused the login';

/** Why no URL of the upstream can serve the route. */
export function whyRefused(route: Route, upstream: Upstream, caller: Caller): string | undefined {
  const reasons = upstream.casters.map((caster) => {
    const row = caster.knownListing(route.source, upstream.callerOf(caller))?.row;
    const fault = caster.faults.get(faultKey(route));
    return (
      (row && whyRowIsRefused(route, row)) ??
      whyOwnOutput(route, caster, upstream) ??
      (fault && upstream.clock.now() < fault.refusedUntilMs ? fault.why : undefined)
    );
  });
  return reasons.every(Boolean) ? reasons[0] : undefined;
}

export function isUnlisted(route: Route, upstream: Upstream, row: StreamRow): boolean {
  const isFaulty = (caster: Caster): boolean =>
    whyOwnOutput(route, caster, upstream) !== undefined ||
    [route.source, faultKey(route)].some(
      (key) => upstream.clock.now() < (caster.faults.get(key)?.unlistedUntilMs ?? 0),
    );
  return whyRowIsRefused(route, row) !== undefined || upstream.casters.every(isFaulty);
}

/** Remembers what the stream itself has shown, for a while. */
export function noteOutcome({ faults }: Caster, route: Route, verdict: Verdict, nowMs: number): void {
  if (verdict.kind === 'serve') faults.delete(faultKey(route));
  if (verdict.kind !== 'withhold' || !verdict.refusal) return;
  const refusedUntilMs = nowMs + 2 * REFUSAL_STANDS_MS;
  const unlistedUntilMs = verdict.refusal === 'SSR' ? nowMs + FORGOTTEN_MS : refusedUntilMs;
  faults.set(faultKey(route), { why: verdict.why, unlistedUntilMs, refusedUntilMs });
}

function whyRowIsRefused({ rule }: Route, row: StreamRow): string | undefined {
  const { plan } = rule;
  // Rows are typed by hand, so a source that the operator has named gets its chance.
  if (rule.source.includes(WILDCARD) && !mayBeRtcm3(row))
    return `the stream is ${printable(row.format, 30)}, not RTCM 3`;
  if (plan.kind === 'none') return undefined;
  const types = [...listedMessages(row).keys()];
  const ssr = types.filter((type) => classOfType(type) === 'SSR');
  const hasBase = types.some((type) => ['station', 'observation'].includes(classOfType(type)));
  const isSsrAlone = ssr.length > 0 && !hasBase && !ssr.some((type) => plan.passedTypes.has(type));
  return whyTwice(markInRow(row.misc), plan.frame) ?? (isSsrAlone ? SSR_ALONE : undefined);
}

function whyOwnOutput({ source, rule }: Route, { endpoint }: Caster, { context }: Upstream): string | undefined {
  const isOurOwn = context.config.publish.some(
    ({ address }) =>
      describeAddress(address) === endpoint.label && address.mountpoint.toLowerCase() === source.toLowerCase(),
  );
  return rule.plan.frame && isOurOwn
    ? `this proxy publishes ${source} there, so it would be transformed twice`
    : undefined;
}

/** Another frame, or another `pass`, may well have a use for the same source. */
function faultKey({ source, rule }: Route): string {
  return `${source} ${rule.fingerprint}`;
}
