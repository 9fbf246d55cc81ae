// Each way from FROM to TO, with what it is worth and what stands in its way.
import { isOpenGrid } from '../epsg/grid-facts.ts';
import { type Area, contains, intersection } from '../geodesy/area.ts';
import { schedule } from './epochs.ts';
import { GROUND_IN_NAD83, type Rates, STABLE_GROUND, ZONES, type Zone } from './ground.ts';
import { type HeightModel, heightModels } from './heights.ts';
import { type Hop, type Path, pathsFor } from './paths.ts';
import { narrowed, type Request, sizeOf, WORLD } from './request.ts';
import { type Section, sectionsOf } from './steps.ts';
import { type Datum, type Operation, titleOf } from './table.ts';

export interface Route {
  readonly hops: readonly Hop[];
  readonly datums: readonly Datum[];
  /** With those for heights and velocities. */
  readonly operations: readonly Operation[];
  readonly sections: readonly Section[];
  readonly grids: readonly string[];
  readonly area: Area;
  readonly usesPlate: boolean;
  readonly rigidYears: number;
  /** Where its area deforms, if that matters to it. */
  readonly zones: readonly Zone[];
  /** The one that it is wanted for: at --at, or over most of the area. */
  readonly zone: Zone | undefined;
  /** What EPSG states for its operations together. */
  readonly statedM: number;
  /** With the allowance for ground motion. */
  readonly accuracy: { readonly horizontal: number; readonly vertical: number };
  readonly obstacle: string | undefined;
}

/** For an operation whose accuracy EPSG does not state. */
const UNSTATED_M = 10;
/** An operation that does nothing, and is no better than this, only says that the difference is not known. */
const GUESS_M = 0.5;
const MOST_OF_AREA = 0.7;

/** The best first. */
export function routesFor(request: Request): Route[] {
  const { table, from, to, at, plate, via } = request;
  const limits = [...[...from.systems, ...to.systems].map(table.areasOf), ...(plate ? [plate.areas] : [])];
  const area = limits.reduce<Area | undefined>((left, areas) => narrowed(left, areas, at), WORLD);
  const routes = (area ? pathsFor(request, area) : []).flatMap((path) => {
    const datums = [from.datum, ...path.hops.map((hop) => hop.to)];
    const models = to.heights ? heightModels(request, datums, to.heights.datum, path.area) : [undefined];
    return models.flatMap((model) => routeOf(request, path, datums, model) ?? []);
  });
  const asked = routes.filter(({ operations }) =>
    via.every((code) => operations.some((operation) => operation.code === code)),
  );
  const costs = new Map(asked.map((route) => [route, costOf(route)]));
  return asked.sort((a, b) => (costs.get(a) as number) - (costs.get(b) as number));
}

export function codesOf({ operations }: Route): string {
  return operations.flatMap(({ code }) => code ?? []).join(',');
}

function routeOf(
  request: Request,
  path: Path,
  datums: readonly Datum[],
  heights: HeightModel | undefined,
): Route | undefined {
  const { table, at } = request;
  const { stages, rigidYears, obstacle } = schedule(request, path.hops);
  const sections = sectionsOf(stages, heights);
  const movers = stages.flatMap((stage) => ('motion' in stage ? stage.motion.by : []));
  const velocities = movers.filter((mover) => 'steps' in mover);
  const area = velocities.reduce<Area | undefined>(
    (left, each) => narrowed(left, table.areasOf(each), at),
    heights?.area ?? path.area,
  );
  if (!sections || !area) return undefined;

  const horizontal = [...new Set([...path.hops.map(({ operation }) => operation), ...velocities])];
  const vertical = heights?.operations.map(({ operation }) => operation) ?? [];
  const operations = [...horizontal, ...vertical];
  const zones =
    rigidYears > 0
      ? ZONES.filter((each) => intersection(each, area) && datums.some(({ name }) => each.against?.test(name) ?? true))
      : [];
  const zone = zones.find((each) =>
    at ? contains(each, at) : sizeOf(intersection(each, area) as Area) > MOST_OF_AREA * sizeOf(area),
  );
  const usesPlate = movers.length > velocities.length;
  const usual = !usesPlate && datums.some(({ name }) => name.startsWith('NAD83')) ? GROUND_IN_NAD83 : STABLE_GROUND;
  const total = (parts: readonly Operation[], axis: keyof Rates): number =>
    Math.hypot(statedOf(parts), rigidYears * Math.max(usual[axis], zone?.rates[axis] ?? 0));
  const untilGeoid = heights
    ? path.hops.slice(0, datums.lastIndexOf(heights.datum)).map(({ operation }) => operation)
    : horizontal;
  return {
    hops: path.hops,
    datums,
    operations,
    sections,
    grids: [
      ...new Set(
        sections.flatMap(({ steps }) =>
          steps.flatMap((step) => (step.grid ?? step.height ?? step.velocity ?? step.geocentricGrid)?.file ?? []),
        ),
      ),
    ],
    area,
    usesPlate,
    rigidYears,
    zones,
    zone,
    statedM: statedOf(operations),
    accuracy: {
      horizontal: total(horizontal, 'horizontal'),
      vertical: total([...untilGeoid, ...vertical], 'vertical'),
    },
    obstacle: whyUnusable(request, operations) ?? obstacle ?? whyNotRigid(request, zone, rigidYears),
  };
}

function whyUnusable({ via }: Request, operations: readonly Operation[]): string | undefined {
  const lacking = operations.find(({ obstacle }) => obstacle);
  if (lacking) return `${titleOf(lacking)}, cannot be used: ${lacking.obstacle}`;
  const guess = operations.find(
    ({ code, steps, accuracyM = UNSTATED_M }) =>
      code && !via.includes(code) && steps.length === 0 && accuracyM >= GUESS_M,
  );
  return (
    guess &&
    `${titleOf(guess)}, merely takes the two as equal, to ${guess.accuracyM ?? 'an unknown number of'} m: --via ${guess.code} accepts that`
  );
}

function whyNotRigid({ acceptsRigid }: Request, zone: Zone | undefined, years: number): string | undefined {
  if (!zone || zone.isMild || acceptsRigid) return undefined;
  const worth = `up to ${(zone.rates.horizontal * years).toFixed(2)} m in ${Number(years.toFixed(1))} years`;
  return `the ground deforms in ${zone.name}, by ${worth}, and this route takes it as rigid: use "fit" on local points, or accept that with --rigid`;
}

function statedOf(operations: readonly Operation[]): number {
  return Math.hypot(...operations.map(({ accuracyM = UNSTATED_M }) => accuracyM));
}

/** Its accuracy, and a little for each thing that makes one of two like routes the less official or the less handy. */
function costOf({ hops, datums, operations, grids, area, accuracy, rigidYears, statedM }: Route): number {
  const costs = [
    Math.hypot(accuracy.horizontal, accuracy.vertical),
    rigidYears > 0 ? 0.02 : 0,
    grids.every(isOpenGrid) ? 0 : 0.15 + statedM,
    -1e-6 * Math.log(sizeOf(area)),
    ...hops.map(({ isReversed }) => (isReversed ? 0.0012 : 0.001)),
    ...operations.map(
      ({ code = 0, isSuperseded, accuracyM = 0 }) => (isSuperseded ? 0.005 + accuracyM / 10 : 0) - code * 1e-9,
    ),
    ...datums.slice(1, -1).map(ageCostOf),
  ];
  return costs.reduce((total, cost) => total + cost);
}

/** The rates of an old frame were fitted long ago, and drift when they are carried to today. */
function ageCostOf({ kind, name, epoch = 0 }: Datum): number {
  if (kind === 'global') return name.startsWith('ITRF') ? 0.003 * Math.max(0, 2010 - epoch) : 0.06;
  return /^ETRF[89]/.test(name) ? 0.05 : 0;
}
