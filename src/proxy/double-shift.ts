// A stream that has been through a proxy already must not be transformed again.
import { ascii } from '../base/text.ts';
import type { DeliveryPlan } from '../delivery/plan.ts';
import { describeAddress } from '../ntrip/address.ts';
import type { StreamRow } from '../ntrip/sourcetable.ts';
import type { ProxyConfig } from './config/load.ts';
import type { Route } from './routes.ts';

/** For the last field of a sourcetable row. */
export function frameNote({ frame, kind }: DeliveryPlan): string {
  return frame ? `frame ${ascii(frame.targetName)} (${ascii(frame.name)}, ${kind})` : 'frame none (unchanged)';
}

/** Why the route's source is not in the frame that its own frame starts from, as far as can be seen. */
export function alreadyTransformed(
  { source, rule }: Route,
  row: StreamRow | undefined,
  config: ProxyConfig,
): string | undefined {
  const { frame } = rule.plan;
  if (!frame) return undefined;
  const noted = /(?:^|, )frame ((?:(?!, frame ).)+?) \([^()]*, (?:shift|residual|broadcast)\)/.exec(
    row?.misc ?? '',
  )?.[1];
  if (noted && noted !== ascii(frame.sourceName)) return `the upstream serves ${source} in ${noted} already`;
  const casters = config.upstreams.get(rule.upstream)?.addresses.map(describeAddress) ?? [];
  const isOurOwn = config.publish.some(
    ({ address }) =>
      casters.includes(describeAddress(address)) && address.mountpoint.toLowerCase() === source.toLowerCase(),
  );
  return isOurOwn ? `${source} is what this proxy publishes to the upstream` : undefined;
}
