// The layouts of the transformation and reference-system messages. Each line gives field number, width and unit.
import { RTCM_CRS_1302, SERVICE_CRS_1300 } from './frame-names.ts';
import { type Field, record, repeated, signed, text, unsigned, type ValueOf } from './layout.ts';

const MM = 0.001;
const ANGLE_DEG = 0.000000011;

const names = {
  sourceName: text(143, 5),
  targetName: text(145, 5),
  systemId: unsigned(147, 8),
  /** Bits from the lowest: 1023, 1024, 1025, 1026, 1027. */
  companions: unsigned(148, 10),
};

const helmert = {
  ...names,
  plate: unsigned(149, 5),
  /** 0 linear, 1 strict, 2 abridged Molodensky, 3 about a rotation point. */
  computation: unsigned(150, 4),
  /** 0 ellipsoidal; 1 the height after the Helmert step minus the residual; 2 the source height minus it. */
  heightKind: unsigned(151, 2),
  areaLatArcsec: signed(152, 19, 2),
  areaLonArcsec: signed(153, 20, 2),
  areaHeightArcsec: unsigned(154, 14, 2),
  areaWidthArcsec: unsigned(155, 14, 2),
  dxM: signed(156, 23, MM),
  dyM: signed(157, 23, MM),
  dzM: signed(158, 23, MM),
  /** Rotations are in the coordinate-frame convention. */
  rxArcsec: signed(159, 32, 0.00002),
  ryArcsec: signed(160, 32, 0.00002),
  rzArcsec: signed(161, 32, 0.00002),
  scalePpm: signed(162, 25, 0.00001),
};

const ellipsoidsAndQuality = {
  sourceSemiMajorM: unsigned(166, 24, MM, 6_370_000),
  sourceSemiMinorM: unsigned(167, 25, MM, 6_350_000),
  targetSemiMajorM: unsigned(168, 24, MM, 6_370_000),
  targetSemiMinorM: unsigned(169, 25, MM, 6_350_000),
  horizontalQuality: unsigned(214, 3),
  verticalQuality: unsigned(215, 3),
};

export const HELMERT_1021 = record({ ...helmert, ...ellipsoidsAndQuality });

export const HELMERT_1022 = record({
  ...helmert,
  pxM: signed(163, 35, MM),
  pyM: signed(164, 35, MM),
  pzM: signed(165, 35, MM),
  ...ellipsoidsAndQuality,
});

const residualFlags = {
  systemId: unsigned(147, 8),
  shiftsHorizontally: unsigned(190, 1),
  shiftsVertically: unsigned(191, 1),
};

const residualQuality = {
  /** 0 is bilinear. */
  horizontalInterpolation: unsigned(212, 2),
  verticalInterpolation: unsigned(213, 2),
  horizontalQuality: unsigned(216, 3),
  verticalQuality: unsigned(217, 3),
  modifiedJulianDay: unsigned(51, 16),
};

/** The origin is the middle of the 4 × 4 nodes, which run from the north-west, row by row. */
export const RESIDUALS_1023 = record({
  ...residualFlags,
  originLatArcsec: signed(192, 21, 0.5),
  originLonArcsec: signed(193, 22, 0.5),
  spacingLatArcsec: unsigned(194, 12, 0.5),
  spacingLonArcsec: unsigned(195, 12, 0.5),
  meanLatArcsec: signed(196, 8, 0.001),
  meanLonArcsec: signed(197, 8, 0.001),
  meanHeightM: signed(198, 15, 0.01),
  nodes: repeated(
    16,
    record({ latArcsec: signed(199, 9, 0.00003), lonArcsec: signed(200, 9, 0.00003), heightM: signed(201, 9, MM) }),
  ),
  ...residualQuality,
});

const RESIDUALS_1024 = record({
  ...residualFlags,
  originNorthM: signed(202, 25, 10),
  originEastM: unsigned(203, 26, 10),
  spacingNorthM: unsigned(204, 12, 10),
  spacingEastM: unsigned(205, 12, 10),
  meanNorthM: signed(206, 10, 0.01),
  meanEastM: signed(207, 10, 0.01),
  meanHeightM: signed(208, 15, 0.01),
  nodes: repeated(16, record({ northM: signed(209, 9, MM), eastM: signed(210, 9, MM), heightM: signed(211, 9, MM) })),
  ...residualQuality,
});

const projection = { systemId: unsigned(147, 8), projectionType: unsigned(170, 6) };

export const PROJECTION_1025 = record({
  ...projection,
  originLatDeg: signed(171, 34, ANGLE_DEG),
  originLonDeg: signed(172, 35, ANGLE_DEG),
  scaleFactor: unsigned(173, 30, 1e-11, 0.993),
  falseEastingM: unsigned(174, 36, MM),
  falseNorthingM: signed(175, 35, MM),
});

export const PROJECTION_1026 = record({
  ...projection,
  originLatDeg: signed(176, 34, ANGLE_DEG),
  originLonDeg: signed(177, 35, ANGLE_DEG),
  firstParallelDeg: signed(178, 34, ANGLE_DEG),
  secondParallelDeg: signed(179, 34, ANGLE_DEG),
  falseEastingM: unsigned(180, 36, MM),
  falseNorthingM: signed(181, 35, MM),
});

const PROJECTION_1027 = record({
  ...projection,
  rectified: unsigned(182, 1),
  centreLatDeg: signed(183, 34, ANGLE_DEG),
  centreLonDeg: signed(184, 35, ANGLE_DEG),
  azimuthDeg: unsigned(185, 35, ANGLE_DEG),
  skewDifferenceDeg: signed(186, 26, ANGLE_DEG),
  scaleFactor: unsigned(187, 30, 1e-11, 0.993),
  centreEastingM: unsigned(188, 36, MM),
  centreNorthingM: signed(189, 35, MM),
});

const TIME_DEPENDENT_1301 = record({
  ...names,
  epochModifiedJulianDay: unsigned(547, 16, 1, 44_244),
  dxM: signed(548, 23, MM),
  dyM: signed(549, 23, MM),
  dzM: signed(550, 23, MM),
  rxArcsec: signed(551, 32, 0.00002),
  ryArcsec: signed(552, 32, 0.00002),
  rzArcsec: signed(553, 32, 0.00002),
  scalePpm: signed(554, 25, 0.00001),
  dxMPerYear: signed(555, 17, 0.00002),
  dyMPerYear: signed(556, 17, 0.00002),
  dzMPerYear: signed(557, 17, 0.00002),
  rxArcsecPerYear: signed(558, 17, 0.0000004),
  ryArcsecPerYear: signed(559, 17, 0.0000004),
  rzArcsecPerYear: signed(560, 17, 0.0000004),
  scalePpmPerYear: signed(561, 14, 0.0000002),
});

export type HelmertMessage = ValueOf<typeof HELMERT_1021>;
export type ResidualMessage = ValueOf<typeof RESIDUALS_1023>;

export const TRANSFORMATION_LAYOUTS: ReadonlyMap<number, Field<object>> = new Map<number, Field<object>>([
  [1021, HELMERT_1021],
  [1022, HELMERT_1022],
  [1023, RESIDUALS_1023],
  [1024, RESIDUALS_1024],
  [1025, PROJECTION_1025],
  [1026, PROJECTION_1026],
  [1027, PROJECTION_1027],
  [1300, SERVICE_CRS_1300],
  [1301, TIME_DEPENDENT_1301],
  [1302, RTCM_CRS_1302],
]);

/** Upper bounds of quality codes 1 to 6, in metres. Code 7 is worse and 0 unknown. */
export const HELMERT_QUALITY_M: readonly number[] = [0.021, 0.05, 0.2, 0.5, 2, 5];
export const RESIDUAL_QUALITY_M: readonly number[] = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5];

export function qualityCode(boundsM: readonly number[], errorM: number | undefined): number {
  return errorM === undefined ? 0 : 1 + boundsM.filter((bound) => errorM > bound).length;
}
