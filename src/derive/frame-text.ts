// The frame file of a route, with its comments.
import { Document, isMap, isSeq, visit } from 'yaml';
import { isOpenGrid, PROJ_CDN } from '../epsg/grid-facts.ts';
import type { Delivery, FrameInput, StepInput } from '../frames/schema.ts';
import type { Area } from '../geodesy/area.ts';
import { ellipsoidNamed, nearlySameEllipsoid } from '../geodesy/ellipsoid.ts';
import { cautionsOf, zonesLeftOut } from './cautions.ts';
import { controllerFor } from './controller.ts';
import { describeEnd, type End } from './names.ts';
import type { Request } from './request.ts';
import { codesOf, type Route } from './routes.ts';
import type { Section } from './steps.ts';

/** The default of `maxShift`. */
const MAX_SHIFT_M = 5;
const LINE_WIDTH = 118;

export function frameText(request: Request, route: Route): string {
  const { table, from, to } = request;
  const naming: StepInput[] = [
    ...(to.datum.meridianDeg ? [{ meridian: to.datum.meridianDeg }] : []),
    ...(to.projection ? [{ projection: to.projection }] : []),
  ];
  const changes = route.sections.flatMap(({ steps }) => steps);
  const needsStep =
    (changes.length === 0 && (naming.length === 0 || from.projection)) ||
    (from.projection && changes.every((step) => step.grid));
  const sections: Section[] = [
    ...route.sections,
    ...(needsStep ? [{ title: 'No change', steps: [{ translation: { xyz: [0, 0, 0] } } as StepInput] }] : []),
    ...(naming.length > 0 ? [{ title: describeEnd({ ...to, epoch: undefined }), steps: naming }] : []),
  ];
  const controller = to.projection && !to.heights ? controllerFor(request, route) : undefined;
  // Whole, since the frame is also applied a little outside its area.
  const except = zonesLeftOut(request, route).map(boxOf);
  const content: FrameInput = {
    format: 1,
    name: [from, to].map(({ systems }) => systems.map(({ name }) => slug(name)).join('+')).join('-to-'),
    source: {
      ...namesOf(from, to),
      ellipsoid: from.datum.ellipsoid,
      epoch: from.epoch,
      meridian: from.datum.meridianDeg,
      projection: from.projection,
    },
    target: {
      ...namesOf(to, from),
      epoch: targetEpoch(request),
      heightUnit: to.heights?.unit === 'm' ? undefined : to.heights?.unit,
    },
    area: { ...boxOf(route.area), except: except.length > 0 ? except : undefined },
    accuracy: {
      horizontal: roundedUp(route.accuracy.horizontal),
      vertical:
        to.heights || (route.datums.every(({ hasHeights }) => hasHeights) && !changes.some((step) => step.grid))
          ? roundedUp(route.accuracy.vertical)
          : undefined,
      note: cautionsOf(request, route).join(' '),
    },
    citation: `EPSG Dataset ${table.version}${codesOf(route) && `, operations ${codesOf(route)}`}`,
    delivery: deliveryOf(request, route),
    grids:
      route.grids.length > 0
        ? Object.fromEntries(route.grids.map((name) => [name, isOpenGrid(name) ? PROJ_CDN + name : 'its publisher']))
        : undefined,
    steps: sections.flatMap(({ steps }) => steps),
    controllers: controller && {
      [controller.name]: {
        description: controller.description,
        steps: [...controller.steps, ...endingOn(controller.steps, changes, request), ...naming],
      },
    },
  };
  return commented(content, sections, [
    `From ${describeEnd(from)}`,
    `to ${describeEnd(to)}.`,
    `Made by "ntrip-reframe derive" from the EPSG Dataset ${table.version}, which IOGP owns: https://epsg.org/terms-of-use.html`,
    'Every figure is in this file, so no upgrade moves a rover. Check it on a known point before you rely on it.',
  ]);
}

/** A base can be moved by a few metres, on one ellipsoid, and only to ellipsoidal heights. */
function deliveryOf({ from, to }: Request, { hops, datums }: Route): Delivery {
  const source = ellipsoidNamed(from.datum.ellipsoid);
  const translations = hops.flatMap(({ operation }) =>
    operation.steps.flatMap(({ helmert }) => (helmert ? [helmert.translation as number[]] : [])),
  );
  const isNear = translations.every((translation) => Math.hypot(...translation) < MAX_SHIFT_M);
  return !to.heights &&
    isNear &&
    datums.every(({ ellipsoid }) => nearlySameEllipsoid(ellipsoidNamed(ellipsoid), source))
    ? 'shift'
    : 'broadcast';
}

/** GRS80 and WGS84 are alike, but a controller must end on the very ellipsoid that the frame does. */
function endingOn(own: readonly StepInput[], changes: readonly StepInput[], { from }: Request): StepInput[] {
  const [reached, wanted] = [own, changes].map(
    (steps) =>
      steps.map((step) => (step.helmert ?? step.grid ?? step.geocentricGrid)?.to).findLast(Boolean) ??
      from.datum.ellipsoid,
  );
  return reached === wanted ? [] : [{ ellipsoid: { to: wanted as string } }];
}

/** A stream names its datum, and never a projection. An alias that both ends have would tell nothing. */
function namesOf({ datum }: End, other: End): { name: string; aliases: string[] | undefined } {
  const aliases = datum.aliases.filter((alias) => ![other.datum.name, ...other.datum.aliases].includes(alias));
  return { name: datum.name, aliases: aliases.length > 0 ? aliases : undefined };
}

function targetEpoch({ from, to }: Request): number | undefined {
  const epoch = to.epoch ?? from.epoch;
  return to.datum.kind === 'global' && epoch !== 'now' ? epoch : undefined;
}

function commented(content: FrameInput, sections: readonly Section[], heading: readonly string[]): string {
  const document = new Document(content, { aliasDuplicateObjects: false });
  const asComment = (lines: readonly string[]): string => lines.map((line) => ` ${line}`).join('\n');
  document.commentBefore = asComment(heading);
  visit(document, {
    Seq(_, node): void {
      node.flow = !node.items.some(isMap);
    },
    Map(_, node): void {
      node.flow = node.has('south') && !node.has('except');
    },
  });
  const steps = document.get('steps');
  let [place, titles]: [number, string[]] = [0, []];
  for (const { title, steps: own } of sections) {
    titles.push(own.length > 0 ? title : `${title}: no step is needed`);
    const first = isSeq(steps) && own.length > 0 ? steps.items[place] : undefined;
    if (isMap(first)) [first.commentBefore, titles] = [asComment(titles), []];
    place += own.length;
  }
  if (isSeq(steps) && titles.length > 0) steps.comment = asComment(titles);
  return document.toString({ lineWidth: LINE_WIDTH, flowCollectionPadding: false });
}

function boxOf({ name, south, west, north, east }: Area): Omit<Area, 'except'> {
  return { name, south, west, north, east };
}

/** To two digits, and no finer than a millimetre. */
export function roundedUp(lengthM: number): number {
  const unitM = Math.max(0.001, 10 ** (Math.floor(Math.log10(lengthM || 1e-9)) - 1));
  return Number((Math.max(1, Math.ceil(lengthM / unitM - 1e-6)) * unitM).toPrecision(3));
}

function slug(name: string): string {
  return name
    .toLowerCase()
    .replace(/[^a-z\d+]+/g, '-')
    .replace(/^-|-$/g, '');
}
