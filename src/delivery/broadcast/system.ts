// The part of a broadcast that never changes. Controllers start a new file, and ask the user, when any of it does.

import { createHash } from 'node:crypto';
import { UsageError } from '../../common/errors.ts';
import { ascii } from '../../common/text.ts';
import { givesPhysicalHeights, type ReferenceFrame, type Region } from '../../frames/frame.ts';
import { type Area, centreOf, widthDeg } from '../../geodesy/area.ts';
import { ARCSEC_PER_DEGREE, type Geodetic, type Triple } from '../../geodesy/coordinates.ts';
import { type Ellipsoid, semiMinorM, toEcef, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { coordinateFrameRotation, type Helmert, helmertMap } from '../../geodesy/helmert.ts';
import type { GeodeticMap } from '../../geodesy/surface.ts';
import { MAX_NAME_LENGTH } from '../../rtcm/frame-names.ts';
import { decode, encode, FieldError } from '../../rtcm/layout.ts';
import { messageType, type RtcmMessage } from '../../rtcm/message.ts';
import {
  HELMERT_1021,
  HELMERT_1022,
  HELMERT_QUALITY_M,
  type HelmertMessage,
  qualityCode,
} from '../../rtcm/transformation.ts';
import { helmertToSend } from './helmert-to-send.ts';
import { projectionMessage } from './projection-message.ts';

/** Whether a receiver looks the grid up before the Helmert step or after it. Neither is confirmed. */
export const GRID_LOOKUPS = ['target', 'source'] as const;
export type GridLookup = (typeof GRID_LOOKUPS)[number];

/** Which end of DF148 stands for message 1023. Providers disagree. */
export const COMPANION_BITS = ['low', 'high'] as const;
export type CompanionBits = (typeof COMPANION_BITS)[number];

export interface BroadcastSystem {
  readonly frame: ReferenceFrame;
  readonly region: Region;
  readonly systemId: number;
  readonly helmertMessage: RtcmMessage;
  readonly projectionMessage: RtcmMessage | undefined;
  /** The Helmert step as a receiver will compute it, from the rounded values in the message. */
  readonly receiver: GeodeticMap;
  /** The frame's height is not the one that the Helmert step leaves, so 1023 carries the difference. */
  readonly carriesHeight: boolean;
}

const MAX_EXTENT_ARCSEC = 32_766;
/** DF150. */
const COMPUTATION = { linear: 0, strict: 1, aboutPoint: 3 };

export function broadcastSystem(
  frame: ReferenceFrame,
  region: Region,
  lookup: GridLookup,
  bits: CompanionBits,
): BroadcastSystem {
  const helmert = helmertToSend(frame, region);
  const changes = region.steps.filter(({ kind }) => kind !== 'projection' && kind !== 'meridian');
  const own = changes.find((step) => step.helmert === helmert && !step.keepsHeight);
  const others = changes.filter((step) => step !== own);
  const carriesHeight = !own || others.some((step) => step.kind !== 'grid' || !step.keepsHeight);
  const isWhole = own !== undefined && others.length === 0;
  const bitOf = (type: number): number => (bits === 'low' ? 1 << (type - 1023) : 512 >> (type - 1023));

  // From 1 to 255, and the same on every replica and after every restart. A controller files its cells under it.
  const identity = JSON.stringify([frame.version, frame.name, region.name, lookup]);
  const systemId = 1 + (createHash('sha256').update(identity).digest().readUInt16BE() % 255);
  const projection = projectionMessage(region.target.projection, systemId);
  const [dxM, dyM, dzM] = helmert.translationM;
  const [rxArcsec, ryArcsec, rzArcsec] = coordinateFrameRotation(helmert);
  const message: HelmertMessage = {
    sourceName: ascii(frame.sourceName).slice(0, MAX_NAME_LENGTH),
    targetName: ascii(frame.targetName).slice(0, MAX_NAME_LENGTH),
    systemId,
    companions: bitOf(1023) | (projection ? bitOf(messageType(projection)) : 0),
    plate: 0,
    computation: COMPUTATION[helmert.rotationPointM ? 'aboutPoint' : helmert.form],
    heightKind: givesPhysicalHeights(region) ? 1 : 0,
    ...validity(region.area),
    dxM,
    dyM,
    dzM,
    rxArcsec,
    ryArcsec,
    rzArcsec,
    scalePpm: helmert.scalePpm,
    sourceSemiMajorM: region.source.ellipsoid.semiMajorM,
    sourceSemiMinorM: semiMinorM(region.source.ellipsoid),
    targetSemiMajorM: region.target.ellipsoid.semiMajorM,
    targetSemiMinorM: semiMinorM(region.target.ellipsoid),
    horizontalQuality: qualityCode(
      HELMERT_QUALITY_M,
      region.broadcast?.helmertAccuracy ?? (isWhole ? frame.accuracy.horizontal : undefined),
    ),
    verticalQuality: qualityCode(HELMERT_QUALITY_M, carriesHeight ? undefined : frame.accuracy.vertical),
  };
  try {
    const helmertMessage = encodeHelmert(message, helmert.rotationPointM);
    return {
      frame,
      region,
      systemId,
      helmertMessage,
      projectionMessage: projection,
      receiver: asReceived(helmertMessage),
      carriesHeight,
    };
  } catch (error) {
    throw error instanceof FieldError ? new UsageError(`${frame.name} cannot be broadcast: ${error.message}`) : error;
  }
}

function encodeHelmert(message: HelmertMessage, rotationPoint: Triple | undefined): RtcmMessage {
  if (!rotationPoint) return encode(1021, HELMERT_1021, message);
  const [pxM, pyM, pzM] = rotationPoint;
  return encode(1022, HELMERT_1022, { ...message, pxM, pyM, pzM });
}

/** Receivers may read the extent as whole or as half; the whole size covers the area either way. 0 means undefined. */
function validity(area: Area): Pick<HelmertMessage, `area${'Lat' | 'Lon' | 'Height' | 'Width'}Arcsec`> {
  const { latDeg, lonDeg } = centreOf(area);
  const [height, width] = [(area.north - area.south) * ARCSEC_PER_DEGREE, widthDeg(area) * ARCSEC_PER_DEGREE];
  const fits = Math.max(height, width) <= MAX_EXTENT_ARCSEC;
  return {
    areaLatArcsec: latDeg * ARCSEC_PER_DEGREE,
    areaLonArcsec: lonDeg * ARCSEC_PER_DEGREE,
    areaHeightArcsec: fits ? height : 0,
    areaWidthArcsec: fits ? width : 0,
  };
}

function asReceived(message: RtcmMessage): GeodeticMap {
  const withPoint = messageType(message) === 1022 ? decode(HELMERT_1022, message) : undefined;
  const sent = withPoint ?? decode(HELMERT_1021, message);
  const helmert: Helmert = {
    translationM: [sent.dxM, sent.dyM, sent.dzM],
    rotationArcsec: [sent.rxArcsec, sent.ryArcsec, sent.rzArcsec],
    scalePpm: sent.scalePpm,
    convention: 'coordinate-frame',
    form: sent.computation === COMPUTATION.strict ? 'strict' : 'linear',
    rotationPointM: withPoint && [withPoint.pxM, withPoint.pyM, withPoint.pzM],
  };
  const map = helmertMap(helmert);
  const shape = (a: number, b: number): Ellipsoid => ({ name: 'as broadcast', semiMajorM: a, flattening: (a - b) / a });
  const source = shape(sent.sourceSemiMajorM, sent.sourceSemiMinorM);
  const target = shape(sent.targetSemiMajorM, sent.targetSemiMinorM);
  return {
    forward: (point: Geodetic) => toGeodetic(map.forward(toEcef(point, source)), target),
    inverse: (point: Geodetic) => toGeodetic(map.inverse(toEcef(point, target)), source),
  };
}
