import { length } from '../common/text.ts';
import type { Zone } from './ground.ts';
import type { Request } from './request.ts';
import type { Route } from './routes.ts';

/** The parts of its area in which a route is not to be used. --rigid accepts the one at --at, or else all. */
export function zonesLeftOut({ acceptsRigid }: Request, { zones, zone }: Route): Zone[] {
  const severe = zones.filter(({ isMild }) => !isMild);
  if (!acceptsRigid) return severe;
  return zone && !zone.isMild ? severe.filter((each) => each !== zone) : [];
}

/** What a user must know of a route beyond its figures, in whole sentences. */
export function cautionsOf(request: Request, route: Route): string[] {
  const { from, to, today } = request;
  const { datums, operations, rigidYears, zones, zone, statedM } = route;
  const has = (name: string): boolean => datums.some((datum) => datum.name.startsWith(name));
  const leftOut = zonesLeftOut(request, route);
  const worth = ({ name, rates }: Zone): string =>
    `${name} (up to ${length(Math.max(rates.horizontal, rates.vertical) * rigidYears)})`;
  const worse = zones.filter((each) => each !== zone && !leftOut.includes(each));
  const ensemble = datums.find(({ kind }) => kind === 'ensemble');
  return [
    has('NAD83') &&
      has('NATRF2022') &&
      'This is provisional. EPSG has no transformation between NAD83 and NATRF2022, and NOAA calls the way through ITRF2020 inappropriate and will publish grids.',
    [from, to].some(({ datum }) => datum.name === 'NAD83') &&
      'NAD83 alone is the realisation of 1986. Most networks in the United States give NAD83(2011).',
    operations.some(({ accuracyM }) => accuracyM === undefined)
      ? 'EPSG states no accuracy for part of this route.'
      : `EPSG states ${length(statedM)} for the operations.`,
    rigidYears > 0 &&
      `Motion within the plate is not modelled; the accuracy allows for ${Number(rigidYears.toFixed(1))} years of it${from.epoch === 'now' ? `, as of ${Math.floor(today)}` : ''}${zone ? ` in ${zone.name}` : ''}.`,
    worse.length > 0 && `It is worse in ${worse.map(worth).join(', ')}.`,
    to.epoch === undefined &&
      from.epoch !== undefined &&
      to.datum.kind !== 'static' &&
      to.datum.kind !== 'ensemble' &&
      'The result is at the epoch of the input.',
    ensemble && `${ensemble.name} is an ensemble, whose realisations are up to ${ensemble.spreadM} m apart.`,
    !to.heights &&
      !to.datum.hasHeights &&
      `EPSG defines no heights for ${to.datum.name}: a grid leaves the height alone, and a Helmert step gives it above the new ellipsoid.`,
  ].filter((caution) => typeof caution === 'string');
}
