// A fit as a frame file.

import { Document, isScalar, visit } from 'yaml';
import { plural, rounded } from '../common/text.ts';
import {
  type FrameInput,
  KNOWN_STATION_RADIUS_M,
  KNOWN_STATION_TOLERANCE_M,
  type StepInput,
} from '../frames/schema.ts';
import { type Ecef, triple, wrapLongitude } from '../geodesy/coordinates.ts';
import { fromEnu, horizontalLength } from '../geodesy/horizon.ts';
import type { Fit } from './fit.ts';
import { estimateHelmert } from './models/helmert.ts';
import type { Estimate } from './models/model.ts';
import { LocalPlane } from './plane.ts';
import { largest } from './statistics.ts';
import { deliveryOf } from './summary.ts';
import { flattened, type Survey } from './survey.ts';
import { missesOf } from './validation.ts';

export interface FrameNames {
  readonly name: string;
  readonly sourceName: string;
  readonly targetName: string;
  /** The lists' file names. */
  readonly origin: string;
}

/** About as far as a rover works from its base. A small site vouches for less. */
const WIDEST_MARGIN_M = 30_000;

export async function fittedFrame(fit: Fit, names: FrameNames, withKnownStations: boolean): Promise<string> {
  const { survey, estimate, validation, model } = fit;
  const { east, north, up = fit.heightMissM } = validation?.sigmaM ?? {};
  const stated = (sigmaM: number): number => Math.max(0.0001, rounded(sigmaM, 4));
  const isHorizontal = fit.axes.includes('east');
  const helmert = isHorizontal && !fit.isSmallShift ? await closestHelmert(fit) : undefined;
  const positions = survey.points.map(({ id, source, target, antennaHeightM }) => [
    id.toUpperCase(),
    { source: listed(source.ecef), target: listed(target.ecef), antennaHeight: antennaHeightM },
  ]);
  return toYaml({
    ...commonPart(fit, withKnownStations ? withOwnTranslations(fit) : estimate, names),
    accuracy: {
      horizontal: east !== undefined && north !== undefined ? stated(Math.hypot(east, north)) : undefined,
      vertical: up === undefined ? undefined : stated(up),
      note: !validation
        ? 'From a single point, which nothing checks.'
        : `Root mean square on ${plural(validation.points, 'point')}, by ${validation.method}.${fit.axes.includes('up') ? '' : ' The height passes unchanged.'}`,
    },
    broadcast: helmert && {
      helmertAccuracy: stated(helmert.accuracyM),
      helmert: model.startsWith('surface') ? helmert.parameters : undefined,
    },
    controllers: isHorizontal && estimate.grids ? controllerFor(survey, helmert?.parameters) : undefined,
    knownStations: withKnownStations
      ? {
          tolerance: KNOWN_STATION_TOLERANCE_M,
          radius: KNOWN_STATION_RADIUS_M,
          positions: Object.fromEntries(positions),
        }
      : undefined,
  });
}

/** What the model leaves at each station, so that a shifted base lands on its listed position whichever model it is. */
function withOwnTranslations({ estimate, residuals, isSmallShift }: Fit): Estimate {
  if (!isSmallShift || estimate.steps.some(({ translation }) => translation)) return estimate;
  const stations = residuals.map((miss) => [
    miss.point.id.toUpperCase(),
    triple(fromEnu(miss, miss.point.target.geodetic)).map((value) => rounded(value, 5)),
  ]);
  return {
    ...estimate,
    steps: [...estimate.steps, { translation: { xyz: [0, 0, 0], stations: Object.fromEntries(stations) } }],
  };
}

/** The cleaned realisation: the legacy frame without its local distortions. */
export async function frameWithoutGrid(fit: Fit, withoutGrid: Estimate, names: FrameNames): Promise<string> {
  const cleaned = { ...names, name: `${names.name}-cleaned`, targetName: `${names.targetName} (cleaned)` };
  const needsHelmert = fit.model.startsWith('surface') && !fit.isSmallShift;
  return toYaml({
    ...commonPart(fit, withoutGrid, cleaned),
    accuracy: { note: `Defined by its parameters. It differs from ${names.targetName} by the grid of ${names.name}.` },
    broadcast: needsHelmert ? { helmert: (await closestHelmert(fit)).parameters } : undefined,
  });
}

/** What a controller would hold for residual delivery to supply the grid. */
function controllerFor(survey: Survey, parameters: HelmertParameters | undefined): FrameInput['controllers'] {
  const to = survey.target.ellipsoid.name;
  if (!parameters)
    return {
      none: { description: 'No datum transformation', steps: [{ ellipsoid: { to } }, ...projectionStep(survey)] },
    };
  const steps = [{ helmert: { ...parameters, to } }, ...projectionStep(survey)];
  return { helmert: { description: 'The seven fitted parameters, with no grid', steps } };
}

type HelmertParameters = NonNullable<NonNullable<FrameInput['broadcast']>['helmert']>;

/** RTCM and controllers know no surface transformation, so seven parameters are fitted to stand in for it. */
async function closestHelmert({
  survey,
  model,
  estimate,
}: Fit): Promise<{ parameters: HelmertParameters; accuracyM: number }> {
  const isOwn = !model.startsWith('surface');
  const points = isOwn ? survey : flattened(survey);
  const used = isOwn ? (estimate.withoutGrid ?? estimate) : estimateHelmert(points);
  const { convention, translation = [0, 0, 0], rotation, scale } = used.steps[0]?.helmert ?? {};
  return {
    parameters: { convention, translation, rotation, scale },
    accuracyM: largest((await missesOf(used, points)).map(horizontalLength)),
  };
}

function commonPart(fit: Fit, estimate: Estimate, names: FrameNames): Omit<FrameInput, 'accuracy'> {
  const { survey, model } = fit;
  const plane = new LocalPlane(survey.points.map(({ source }) => source.geodetic));
  const bounds = plane.bounds(Math.min(WIDEST_MARGIN_M, Math.hypot(...plane.sizeM) / 4 || WIDEST_MARGIN_M));
  return {
    format: 1,
    name: names.name,
    source: {
      name: names.sourceName,
      ellipsoid: survey.source.ellipsoid.name,
      projection: survey.source.projection?.definition,
    },
    target: { name: names.targetName },
    area: {
      south: rounded(bounds.south, 4),
      west: rounded(wrapLongitude(bounds.west), 4),
      north: rounded(bounds.north, 4),
      east: rounded(wrapLongitude(bounds.east), 4),
    },
    citation: `Fitted by ntrip-reframe (${model}) to ${plural(survey.points.length, 'identical point')} from ${names.origin}`,
    delivery: deliveryOf(fit),
    steps: [...estimate.steps, ...projectionStep(survey)],
  };
}

function projectionStep({ target }: Survey): StepInput[] {
  return target.projection ? [{ projection: target.projection.definition }] : [];
}

function listed(position: Ecef): number[] {
  return triple(position).map((value) => rounded(value, 4));
}

function toYaml({ format, name, source, target, area, accuracy, ...rest }: FrameInput): string {
  const document = new Document(
    { format, name, source, target, area, accuracy, ...rest },
    { aliasDuplicateObjects: false },
  );
  visit(document, {
    Seq(_, node): void {
      node.flow = node.items.every(isScalar);
    },
    Map(_, node): void {
      node.flow = node.has('south') || (node.has('source') && !node.has('name'));
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}
