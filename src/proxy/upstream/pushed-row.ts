import { GRS80, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { type StreamRow, streamRow } from '../../ntrip/sourcetable.ts';
import { systemsOf } from '../../rtcm/observation.ts';
import type { Feed } from './feed.ts';

/** The sourcetable row of a base that pushes. Its stream says what it can, and its STR header the rest. */
export function pushedRow(feed: Feed, stated: StreamRow | undefined): StreamRow {
  const rates = feed.rates.perSecond(feed.host.clock.now());
  const details = Object.entries(rates)
    .filter(([type]) => type !== '0')
    .map(([type, perSecond]) => `${type}(${Math.max(1, Math.round(1 / perSecond))})`);
  const base = feed.source?.latestStation?.base;
  const position = base && toGeodetic(base.value.position, GRS80);
  return streamRow({
    ...stated,
    mountpoint: feed.order.source,
    identifier: stated?.identifier || feed.order.source,
    format: 'RTCM 3',
    details: details.join(','),
    carrier: '2',
    systems: systemsOf(Object.keys(rates).map(Number)).join('+'),
    ...(position && { latitude: position.latDeg.toFixed(2), longitude: position.lonDeg.toFixed(2) }),
    nmea: '0',
    solution: '0',
    authentication: 'N',
  });
}
