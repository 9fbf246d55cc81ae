// The part of a broadcast that never changes. Controllers start a new file, and ask the user, when any of it does.

import { createHash } from 'node:crypto';
import { UsageError } from '../../common/errors.ts';
import { ascii } from '../../common/text.ts';
import { helmertOf } from '../../frames/datum-steps.ts';
import type { ReferenceFrame, Region } from '../../frames/frame.ts';
import { type Area, centreOf, widthDeg } from '../../geodesy/area.ts';
import { ARCSEC_PER_DEGREE, type Geodetic, type Triple } from '../../geodesy/coordinates.ts';
import { type Ellipsoid, semiMinorM, toEcef, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { coordinateFrameRotation, type Helmert, helmertMap, IDENTITY } from '../../geodesy/helmert.ts';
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
import { projectionMessage } from './projection-message.ts';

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
/** DF148, by message type. */
const COMPANION_BITS: Readonly<Record<number, number>> = { 1023: 1, 1025: 4, 1026: 8 };
/** DF150. */
const COMPUTATION = { linear: 0, strict: 1, aboutPoint: 3 };

export function broadcastSystem(frame: ReferenceFrame, region: Region): BroadcastSystem {
  const own = region.steps.flatMap((step) => step.helmert ?? []);
  const named = region.broadcast?.helmert;
  const helmert = named ? helmertOf(named) : (own[0] ?? IDENTITY);
  const others = region.steps.filter((step) => step.kind !== 'projection' && step.helmert !== helmert);
  const keepsHeight = region.steps.some((step) => step.keepsHeight);
  const carriesHeight = named !== undefined || keepsHeight || others.some((step) => step.kind !== 'grid');
  const isWhole = others.length === 0 && !keepsHeight && !named;

  // From 1 to 255, and the same on every replica and after every restart.
  const identity = JSON.stringify([frame.name, region.name, helmert]);
  const systemId = 1 + (createHash('sha256').update(identity).digest().readUInt16BE() % 255);
  const projection = projectionMessage(region.target.projection, systemId);
  const [dxM, dyM, dzM] = helmert.translationM;
  const [rxArcsec, ryArcsec, rzArcsec] = coordinateFrameRotation(helmert);
  const message: HelmertMessage = {
    sourceName: ascii(frame.sourceName).slice(0, MAX_NAME_LENGTH),
    targetName: ascii(frame.targetName).slice(0, MAX_NAME_LENGTH),
    systemId,
    companions: (COMPANION_BITS[1023] ?? 0) | (projection ? (COMPANION_BITS[messageType(projection)] ?? 0) : 0),
    plate: 0,
    computation: COMPUTATION[helmert.rotationPointM ? 'aboutPoint' : helmert.form],
    heightKind: carriesHeight ? 1 : 0,
    ...validity(region.area),
    ...{ dxM, dyM, dzM, rxArcsec, ryArcsec, rzArcsec, scalePpm: helmert.scalePpm },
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
