// What a grid's file states about itself. The grids are made up.
import { describe, expect, test } from 'vitest';
import { loadFrame } from '../../src/index.ts';
import { llh, metresApart } from '../support/derive.ts';
import { folderWith, frameWith, worst } from '../support/files.ts';
import { geoTiff, gtx, ntv2 } from '../support/grids.ts';

const load = (steps, files, more) => loadFrame(folderWith({ ...files, f: frameWith(steps, more) }).path('f'));
const SHAPE = { west: -6, south: 40, step: 1, columns: 4, rows: 4 };
const POINT = llh(41.65, -4.72, 100);
const UTM = { projection: '+proj=utm +zone=30' };
// The offsets of IGN's grid at POINT, from ED50 to ETRS89, in arc seconds.
const [EAST, NORTH] = [(-4.72 + 4.7186496773) * 3600, (41.65 - 41.6511498344) * 3600];
const offsets = (items, system, more = []) =>
  geoTiff(
    SHAPE,
    { TYPE: 'HORIZONTAL_OFFSET', ...items },
    [['latitude_offset', () => NORTH], ['longitude_offset', () => EAST], ...more],
    system,
  );
const ED50 = offsets({ target_crs_epsg_code: 4258 }, 4230);

describe('ellipsoids', () => {
  const blank = ntv2([{ shape: SHAPE, at: () => [EAST, NORTH] }]);
  const stated = Buffer.from(blank);
  for (const [index, axis] of [6378388, 6356911.946, 6378137, 6356752.314].entries())
    stated.writeDoubleLE(axis, 120 + 16 * index);

  test.each([
    ['a GeoTIFF', ED50, {}],
    ['an NTv2 file', stated, {}],
    ['the step', blank, { to: 'intl' }],
    ['both', stated, { to: '6378388/297' }],
  ])('a projection after a grid is on the one that %s states', async (_, g, keys) => {
    const frame = await load([{ grid: { file: 'g', reverse: true, ...keys } }, UTM], { g });
    const plane = frame.transform(POINT, { to: 'enh' });
    // From PROJ.
    expect(worst([plane.eastM, plane.northM, plane.heightM], [356881.6939, 4612552.9709, 100])).toBeLessThan(0.0001);
    expect(metresApart(frame.transform(plane, { to: 'llh', inverse: true }), POINT)).toBeLessThan(1e-5);
  });

  test.each([
    [ED50, {}, {}, /starts on intl, but the coordinates are on GRS80: add "reverse: true"/],
    [stated, { reverse: true, to: 'bessel' }, {}, /leads to intl, not to bessel/],
    [offsets({}, 4230), {}, { ellipsoid: 'intl' }, /does not say which ellipsoid it leads to/],
    [offsets({ target_crs_epsg_code: 31999 }, 4258), {}, {}, /does not say which ellipsoid it leads to/],
  ])('a contradiction or a silence is refused: %#', async (g, keys, source, expected) => {
    await expect(
      load([{ grid: { file: 'g', ...keys } }], { g }, { source: { name: 'NEW', ...source } }),
    ).rejects.toThrow(expected);
  });
});

const heightBy = async (step, g, point = POINT) =>
  (await load([step], { 'g.gtx': g })).transform(point, { to: 'llh' }).heightM;

test('an offset between height systems is added, and a geoid is subtracted', async () => {
  const offset = geoTiff(SHAPE, { TYPE: 'VERTICAL_OFFSET_VERTICAL_TO_VERTICAL' }, [['vertical_offset', () => 0.3221]]);
  const geoid = geoTiff(SHAPE, { TYPE: 'VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL' }, [
    ['geoid_undulation', () => 0.3221],
  ]);
  const by = (g, keys) => heightBy({ height: { file: 'g.gtx', ...keys } }, g);
  const heights = [
    by(offset),
    by(offset, { reverse: true }),
    by(geoid),
    by(
      gtx(SHAPE, () => 0.3221),
      { add: true },
    ),
  ];
  expect(worst(await Promise.all(heights), [100.3221, 99.6779, 99.6779, 100.3221])).toBeLessThan(1e-6);
  await expect(by(geoid, { add: true })).rejects.toThrow(/states that it is a geoid/);
});

test('a grid is interpolated as it states, or refused', async () => {
  const bowl = (lon, lat) => (lon + 5) ** 2 * (lat - 41) ** 2;
  const stating = (method) => geoTiff(SHAPE, { interpolation_method: method }, [['geoid_undulation', bowl]]);
  const step = { height: { file: 'g.gtx' } };
  expect(await heightBy(step, stating('biquadratic'))).toBeCloseTo(100 - bowl(-4.72, 41.65), 9);
  expect(await heightBy(step, stating('bilinear'))).toBeCloseTo(100 - 0.28 * 0.65, 9);
  await expect(heightBy(step, stating('nearest'))).rejects.toThrow(/interpolated as nearest, which is not implemented/);
  await expect(
    heightBy({ height: { file: 'g.gtx', interpolation: 'bilinear' } }, stating('biquadratic')),
  ).rejects.toThrow(/as biquadratic, not bilinear/);
});

test("NADCON5's offsets of height are applied unless the step keeps the height", async () => {
  const g = offsets({ TYPE: 'GEOGRAPHIC_3D_OFFSET' }, 4258, [['ellipsoidal_height_offset', () => -0.25]]);
  const heights = [{}, { reverse: true }, { height: 'keep' }].map((keys) =>
    heightBy({ grid: { file: 'g.gtx', ...keys } }, g),
  );
  expect(worst(await Promise.all(heights), [99.75, 100.25, 100])).toBeLessThan(1e-9);
});

test.each([
  [-180, 179.5, 45],
  [0, -0.5, 45],
  [-180, -180, 0],
])('a global grid that starts at %d wraps at %d', async (west, lonDeg, expected) => {
  const shape = { west, south: -90, step: 90, columns: 4, rows: 3 };
  const at = (lon) => (lon === west + 270 ? 8100 : 0);
  for (const g of [
    gtx(shape, (lon) => at(lon) / 100),
    geoTiff(shape, {}, [['geoid_undulation', (lon) => at(lon) / 100]]),
  ]) {
    expect(await heightBy({ height: { file: 'g.gtx' } }, g, llh(10, lonDeg))).toBeCloseTo(-expected / 100, 6);
  }
});

test('a grid of velocities moves a point for the years between two epochs', async () => {
  const g = geoTiff(SHAPE, { TYPE: 'VELOCITY' }, [
    ['east_velocity', () => 0],
    ['north_velocity', () => 0],
    ['up_velocity', () => 10],
  ]);
  const frame = await load([{ velocity: { file: 'g', to: 2000 } }], { g }, { source: { name: 'NEW', epoch: 2027 } });
  expect([false, true].map((inverse) => frame.transform(POINT, { to: 'llh', inverse }).heightM.toFixed(5))).toEqual([
    '99.73000',
    '100.27000',
  ]);
  await expect(load([{ velocity: { file: 'g', to: 2000 } }], { g })).rejects.toThrow(/add "epoch" to "source"/);
  await expect(load([{ grid: { file: 'g' } }], { g })).rejects.toThrow(/holds velocities, not horizontal offsets/);
});

test.each([
  ['+proj=merc +lat_ts=0 +k=0.99', /both set the scale/],
  ['+proj=aea +lat_1=30', /needs \+lat_1 and \+lat_2/],
  ['+proj=omerc +lonc=0 +gamma=30', /needs \+alpha/],
  ['+proj=tmerc +k_0=0.9996 +k=0.9999', /scale is given twice/],
  ['+proj=cass +k=0.9996', /takes no such \+k_0/],
  ['+proj=utm +zone=30 +x_0=0', /takes no such \+x_0/],
  ['+proj=nzmg', /needs the intl ellipsoid/],
])('the projection %s is refused', (projection, expected) => expect(load([{ projection }])).rejects.toThrow(expected));

test.each([
  // From PROJ.
  ['+proj=stere +lat_0=0 +y_0=100000', 'GRS80', llh(1, 1), [111313.9511, 210585.6162]],
  ['+proj=nzmg', 'intl', llh(-41.3, 174.8), [2660739.6332, 5988279.9971]],
])('the projection %s is right', async (projection, ellipsoid, point, expected) => {
  const { eastM, northM } = (await load([{ projection }], {}, { source: { name: 'NEW', ellipsoid } })).transform(
    point,
    { to: 'enh' },
  );
  expect(worst([eastM, northM], expected)).toBeLessThan(0.0001);
});

test('a plate that turns in milliarcseconds is refused', () =>
  expect(load([{ plate: { rotation: [-0.085, -0.519, 0.753], from: 2020, to: 2010 } }])).rejects.toThrow(
    /not milliarcseconds/,
  ));

test('a frame needs only its name, source, target, area and steps', async () => {
  const lines = [
    'name: site',
    'source: { name: NEW }',
    'target: { name: OLD }',
    'area: { south: 40, west: -6, north: 43, east: -3 }',
    'steps: [translation: { enu: [0, 0, 0.1] }]',
  ];
  const frame = await loadFrame(folderWith({ f: lines.join('\n') }).path('f'));
  expect(frame.transform(POINT, { to: 'llh' }).heightM).toBeCloseTo(100.1, 6);
});
