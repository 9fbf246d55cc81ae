// One 1023: what the frame adds to the broadcast Helmert step, at 4 × 4 nodes around one cell.
import { applyFrame } from '../../frames/apply.ts';
import {
  ARCSEC_PER_DEGREE,
  type Geodetic,
  MEAN_RADIUS_M,
  RADIANS_PER_ARCSEC,
  wrapLongitude,
} from '../../geodesy/coordinates.ts';
import { decode, encode } from '../../rtcm/layout.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';
import { qualityCode, RESIDUAL_QUALITY_M, RESIDUALS_1023, type ResidualMessage } from '../../rtcm/transformation.ts';
import type { BroadcastSystem, GridLookup } from './system.ts';

export interface Cell {
  /** The middle of the cell, in the coordinates that `lookup` names. */
  readonly latArcsec: number;
  readonly lonArcsec: number;
  readonly spacingArcsec: number;
  readonly lookup: GridLookup;
  /** The rover's, in the source frame. */
  readonly heightM: number;
  readonly modifiedJulianDay: number;
  readonly epoch: number | undefined;
}

export interface EncodedCell {
  readonly message: RtcmMessage;
  /** The worst miss found in the cell, horizontal or vertical, for a receiver that looks up as assumed. */
  readonly errorM: number;
}

type Residual = ResidualMessage['nodes'][number];

interface Probe extends Record<GridLookup, Geodetic> {
  readonly residual: Residual;
}

/** In spacings from the middle. Rows run from the north, and each from the west. */
const NODE_OFFSETS = [-1.5, -0.5, 0.5, 1.5];
const CHECK_OFFSETS = [-0.4, -0.13, 0.13, 0.4];
const MEAN_UNITS: Residual = { latArcsec: 0.001, lonArcsec: 0.001, heightM: 0.01 };
const METRES_PER_ARCSEC = MEAN_RADIUS_M * RADIANS_PER_ARCSEC;

/** Throws NoAnswerError if a node is outside the frame's grids, and FieldError if a value does not fit. */
export function encodeCell(system: BroadcastSystem, cell: Cell): EncodedCell {
  const probesAt = (offsets: readonly number[]): Probe[] =>
    offsets.flatMap((south) => offsets.map((east) => probe(system, cell, -south, east)));
  const residuals = probesAt(NODE_OFFSETS).map(({ residual }) => residual);
  // Midway between the extremes, which leaves the nodes the most room.
  const mean = eachComponent((component) => {
    const values = residuals.map((residual) => residual[component]);
    return Math.round((Math.min(...values) + Math.max(...values)) / 2 / MEAN_UNITS[component]) * MEAN_UNITS[component];
  });
  const unrated: ResidualMessage = {
    systemId: system.systemId,
    shiftsHorizontally: 1,
    shiftsVertically: Number(system.carriesHeight),
    originLatArcsec: cell.latArcsec,
    originLonArcsec: cell.lonArcsec,
    spacingLatArcsec: cell.spacingArcsec,
    spacingLonArcsec: cell.spacingArcsec,
    meanLatArcsec: mean.latArcsec,
    meanLonArcsec: mean.lonArcsec,
    meanHeightM: mean.heightM,
    nodes: residuals.map((residual) => eachComponent((component) => residual[component] - mean[component])),
    horizontalInterpolation: 0,
    verticalInterpolation: 0,
    horizontalQuality: 0,
    verticalQuality: 0,
    modifiedJulianDay: cell.modifiedJulianDay,
  };

  const sent = decode(RESIDUALS_1023, encode(1023, RESIDUALS_1023, unrated));
  const checks = probesAt(CHECK_OFFSETS);
  const misses = { source: worstMiss(sent, checks, 'source'), target: worstMiss(sent, checks, 'target') };
  // The quality is that of the frame itself and of this cell, under whichever reading is worse.
  const rate = (axis: 'horizontal' | 'vertical'): number => {
    const statedM = system.frame.accuracy[axis];
    const totalM = statedM && Math.hypot(statedM, Math.max(misses.source[axis], misses.target[axis]));
    return qualityCode(RESIDUAL_QUALITY_M, totalM);
  };
  return {
    message: encode(1023, RESIDUALS_1023, {
      ...sent,
      horizontalQuality: rate('horizontal'),
      verticalQuality: rate('vertical'),
    }),
    errorM: Math.max(misses[cell.lookup].horizontal, misses[cell.lookup].vertical),
  };
}

function probe(
  { frame, region, receiver, carriesHeight }: BroadcastSystem,
  cell: Cell,
  north: number,
  east: number,
): Probe {
  let source: Geodetic = {
    latDeg: (cell.latArcsec + north * cell.spacingArcsec) / ARCSEC_PER_DEGREE,
    lonDeg: wrapLongitude((cell.lonArcsec + east * cell.spacingArcsec) / ARCSEC_PER_DEGREE),
    heightM: cell.heightM,
  };
  if (cell.lookup === 'target') source = receiver.inverse({ ...source, heightM: receiver.forward(source).heightM });
  const target = receiver.forward(source);
  const official = applyFrame(frame, source, 'llh', { region, epoch: cell.epoch }).point as Geodetic;
  // A receiver adds the horizontal residuals and subtracts the vertical one.
  const residual = {
    latArcsec: (official.latDeg - target.latDeg) * ARCSEC_PER_DEGREE,
    lonArcsec: wrapLongitude(official.lonDeg - target.lonDeg) * ARCSEC_PER_DEGREE,
    heightM: carriesHeight ? target.heightM - official.heightM : 0,
  };
  return { source, target, residual };
}

function worstMiss(
  sent: ResidualMessage,
  checks: readonly Probe[],
  lookup: GridLookup,
): { horizontal: number; vertical: number } {
  const worst = { horizontal: 0, vertical: 0 };
  for (const check of checks) {
    const read = interpolate(sent, check[lookup]);
    const miss = eachComponent((component) => read[component] - check.residual[component]);
    const shrink = Math.cos(sent.originLatArcsec * RADIANS_PER_ARCSEC);
    worst.horizontal = Math.max(
      worst.horizontal,
      Math.hypot(miss.latArcsec, miss.lonArcsec * shrink) * METRES_PER_ARCSEC,
    );
    worst.vertical = Math.max(worst.vertical, Math.abs(miss.heightM));
  }
  return worst;
}

function interpolate(sent: ResidualMessage, { latDeg, lonDeg }: Geodetic): Residual {
  const within = (place: number): number => Math.max(0, Math.min(place, 2.999_999));
  const row = within(1.5 - (latDeg * ARCSEC_PER_DEGREE - sent.originLatArcsec) / sent.spacingLatArcsec);
  const column = within(1.5 + (lonDeg * ARCSEC_PER_DEGREE - sent.originLonArcsec) / sent.spacingLonArcsec);
  const corner = 4 * Math.floor(row) + Math.floor(column);
  const [down, across] = [row % 1, column % 1];
  const mean = { latArcsec: sent.meanLatArcsec, lonArcsec: sent.meanLonArcsec, heightM: sent.meanHeightM };
  return eachComponent((component) => {
    const at = (node: number): number => (sent.nodes[node] as Residual)[component];
    const alongRow = (node: number): number => at(node) * (1 - across) + at(node + 1) * across;
    return mean[component] + alongRow(corner) * (1 - down) + alongRow(corner + 4) * down;
  });
}

function eachComponent(compute: (component: keyof Residual) => number): Residual {
  return { latArcsec: compute('latArcsec'), lonArcsec: compute('lonArcsec'), heightM: compute('heightM') };
}
