// The steps that are made of parameters alone.
import { UsageError } from '../common/errors.ts';
import { plural, suggestion } from '../common/text.ts';
import { add, type Ecef, ecef, type Geodetic, type Point, subtract, type Triple } from '../geodesy/coordinates.ts';
import { ELLIPSOIDS, type Ellipsoid, ellipsoid, findEllipsoid, toEcef, toGeodetic } from '../geodesy/ellipsoid.ts';
import { afterYears, type Helmert, helmertMap, IDENTITY, withSignsChanged } from '../geodesy/helmert.ts';
import { fromEnu } from '../geodesy/horizon.ts';
import { invertNear } from '../geodesy/inversion.ts';
import { createProjection } from '../geodesy/projection.ts';
import { asEcef, asGeodetic, type Space } from '../geodesy/space.ts';
import { surfaceMap } from '../geodesy/surface.ts';
import type { HelmertSpec, StepSpec } from './schema.ts';
import { type Run, reversed, type Step } from './step.ts';

type Spec<Kind extends keyof StepSpec> = NonNullable<StepSpec[Kind]>;

/** A map of Cartesian space, in the direction in which its parameters are published. */
interface CartesianChange extends Pick<Step, 'kind' | 'description' | 'helmert'> {
  forward(point: Ecef, run: Run): Ecef;
  inverse(point: Ecef, run: Run): Ecef;
}

/** By name, or as "SEMI-MAJOR-AXIS/INVERSE-FLATTENING". */
export function ellipsoidNamed(name: string): Ellipsoid {
  const [, axis, flattening] = /^(6[34]\d{5}(?:\.\d+)?) *\/ *([23]\d\d(?:\.\d+)?)$/.exec(name) ?? [];
  const found = axis ? ellipsoid(name, Number(axis), Number(flattening)) : findEllipsoid(name);
  if (found) return found;
  const names = ELLIPSOIDS.map((known) => known.name);
  throw new UsageError(`unknown ellipsoid "${name}": ${suggestion(name, names)} (or give it as 6378388/297)`);
}

export function helmertOf(spec: HelmertSpec): Helmert {
  return {
    translationM: spec.translation,
    rotationArcsec: spec.rotation ?? [0, 0, 0],
    scalePpm: spec.scale,
    convention: spec.convention ?? 'coordinate-frame',
    form: spec.form,
    rotationPointM: spec.rotationPoint,
  };
}

function describeHelmert(helmert: Helmert): string[] {
  return [
    `translation X, Y, Z  ${listed(helmert.translationM)} m`,
    `rotation X, Y, Z     ${listed(helmert.rotationArcsec)} arc seconds, ${helmert.convention} convention`,
    `scale                ${listed([helmert.scalePpm])} ppm`,
    ...(helmert.rotationPointM ? [`rotation point       ${listed(helmert.rotationPointM)} m`] : []),
  ];
}

export function helmertStep(spec: Spec<'helmert'>, input: Space, epoch: number | undefined): Step {
  let helmert = helmertOf(spec);
  let title = `Helmert transformation, ${helmert.form}`;
  if (spec.rates) {
    if (epoch === undefined) throw new UsageError('"rates" need the epoch of the coordinates: add "epoch" to "source"');
    const { translation = [0, 0, 0], rotation = [0, 0, 0], scale, referenceEpoch } = spec.rates;
    const rates = { translationM: translation, rotationArcsec: rotation, scalePpm: scale } as const;
    helmert = afterYears(helmert, rates, epoch - referenceEpoch);
    title += `, carried from epoch ${referenceEpoch} to ${epoch}`;
  }
  const description = [title, ...describeHelmert(helmert)];
  return cartesianStep({ kind: 'helmert', description, helmert, ...helmertMap(helmert) }, spec, input);
}

export function translationStep(spec: Spec<'translation'>, input: Space): Step {
  const usual = (spec.xyz ?? spec.enu) as Triple;
  const stations = new Map(Object.entries(spec.stations).map(([code, vector]) => [code.toUpperCase(), vector]));
  const vectorAt = (point: Ecef, { station = '', onDetail }: Run): Ecef => {
    const own = stations.get(station);
    if (own) onDetail?.(`station ${station}: ${listed(own)} m`);
    const [eastM, northM, upM] = own ?? usual;
    return spec.xyz ? ecef(own ?? usual) : fromEnu({ eastM, northM, upM }, toGeodetic(point, input.ellipsoid));
  };
  const change: CartesianChange = {
    kind: 'translation',
    description: [
      'Translation',
      `${spec.xyz ? 'X, Y, Z' : 'east, north, up'}  ${listed(usual)} m`,
      ...(stations.size > 0 ? [`${plural(stations.size, 'station')} with a translation of their own`] : []),
    ],
    helmert: spec.xyz && { ...IDENTITY, translationM: spec.xyz },
    forward: (point, run) => add(point, vectorAt(point, run)),
    inverse(point: Ecef, run: Run): Ecef {
      // East, north and up are those of the starting point, which two rounds find.
      const refine = (start: Ecef): Ecef => subtract(point, vectorAt(start, { station: run.station }));
      return subtract(point, vectorAt(spec.xyz ? point : refine(refine(point)), run));
    },
  };
  return cartesianStep(change, spec, input);
}

/** The same Cartesian point, read on another ellipsoid. */
export function ellipsoidStep(spec: Spec<'ellipsoid'>, input: Space): Step {
  const unchanged = (point: Ecef): Ecef => point;
  const change = {
    kind: 'ellipsoid',
    description: ['Change of ellipsoid'],
    forward: unchanged,
    inverse: unchanged,
  } as const;
  return cartesianStep(change, spec, input);
}

export function surfaceStep(spec: Spec<'surface'>, input: Space): Step {
  const { centroid, shift, rotation, scale } = spec;
  const parameters = { centroidDeg: centroid, shiftArcsec: shift, rotationArcsec: rotation, scalePpm: scale };
  const map = surfaceMap(parameters, input.ellipsoid);
  const output = { ellipsoid: input.ellipsoid };
  const [from, to] = spec.reverse ? [output, input] : [input, output];
  const step: Step = {
    kind: 'surface',
    description: [
      `Four parameters on the surface of ${input.ellipsoid.name}`,
      `centroid lat, lon  ${listed(centroid)} degrees`,
      `shift lat, lon     ${listed(shift)} arc seconds`,
      `rotation           ${rotation} arc seconds`,
      `scale              ${scale} ppm`,
    ],
    input: from,
    output: to,
    keepsHeight: true,
    forward: (point) => map.forward(asGeodetic(point, from)),
    inverse: (point) => map.inverse(asGeodetic(point, to)),
  };
  return spec.reverse ? reversed(step) : step;
}

/** Names the plane and no more: a point is projected only when its east and north are asked for. */
export function projectionStep(definition: string, input: Space): Step {
  const output = { ellipsoid: input.ellipsoid, projection: createProjection(definition, input.ellipsoid) };
  const offPlane = (point: Point, space: Space): Point => ('eastM' in point ? asGeodetic(point, space) : point);
  return {
    kind: 'projection',
    description: [`Projection on ${input.ellipsoid.name}`, output.projection.definition],
    input,
    output,
    forward: (point) => offPlane(point, input),
    inverse: (point) => offPlane(point, output),
  };
}

function cartesianStep(
  change: CartesianChange,
  spec: Pick<Spec<'helmert'>, 'reverse' | 'to' | 'height'>,
  input: Space,
): Step {
  const output = { ellipsoid: spec.to ? ellipsoidNamed(spec.to) : input.ellipsoid };
  const [from, to] = spec.reverse ? [output, input] : [input, output];
  const keepsHeight = spec.height === 'keep';
  const onSurface = (point: Geodetic, run: Run): Geodetic => {
    const moved = change.forward(toEcef({ ...point, heightM: 0 }, from.ellipsoid), run);
    return { ...toGeodetic(moved, to.ellipsoid), heightM: point.heightM };
  };
  const step: Step = {
    ...change,
    description: [
      ...change.description,
      ...(spec.to ? [`from ${input.ellipsoid.name} to ${output.ellipsoid.name}`] : []),
      ...(keepsHeight ? ['applied at height 0; the height passes unchanged'] : []),
    ],
    input: from,
    output: to,
    helmert: change.helmert && spec.reverse ? withSignsChanged(change.helmert) : change.helmert,
    keepsHeight,
    forward: (point, run) =>
      keepsHeight ? onSurface(asGeodetic(point, from), run) : change.forward(asEcef(point, from), run),
    // Dropping to height 0 on the far ellipsoid would follow the wrong normal, and the round trip would not close.
    inverse: (point, run) =>
      keepsHeight
        ? invertNear((guess) => onSurface(guess, { station: run.station }), asGeodetic(point, to))
        : change.inverse(asEcef(point, to), run),
  };
  return spec.reverse ? reversed(step) : step;
}

function listed(values: readonly number[]): string {
  return values
    .map((value) => Number(value.toFixed(9)).toLocaleString('en', { useGrouping: false, maximumFractionDigits: 9 }))
    .join(', ');
}
