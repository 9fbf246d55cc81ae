import { describe, expect, test } from 'vitest';
import { heightsGeoTiff, offsetsGeoTiff } from '../../src/formats/grids/geotiff-writer.ts';
import { GRS80 } from '../../src/geodesy/ellipsoid.ts';
import { Grid } from '../../src/geodesy/grid.ts';
import { loadFrame, NoAnswerError } from '../../src/index.ts';
import { folderWith, frameWith, worst } from '../support/files.ts';
import { gtx, hepos, ntv2, surferBinary, surferText } from '../support/grids.ts';

const load = (steps, files, more) =>
  loadFrame(folderWith({ ...files, 'frame.yaml': frameWith(steps, more) }).path('frame.yaml'));
const SHAPE = { west: 19, south: 48, step: 0.5, columns: 4, rows: 3 };
const POINT = { latDeg: 48.6, lonDeg: 19.7, heightM: 500 };
const UTM = { projection: '+proj=utm +zone=34' };
/** Bilinear, so that every interpolation must give it back exactly. */
const slope = (lon, lat) => 40 + 2 * (lon - 19) - 4 * (lat - 48) + (lon - 19) * (lat - 48);
const asGrid = (at) =>
  new Grid(
    { ...SHAPE, stepX: 0.5, stepY: 0.5 },
    Float64Array.from({ length: 12 }, (_, node) => at(19 + (node % 4) / 2, 48 + (node >> 2) / 2)),
  );
const offsets = (lon, lat) => [slope(lon, lat) / 10, -slope(lon, lat) / 20];

const HEIGHT_FILES = {
  'a.gtx': gtx(SHAPE, slope),
  'text.grd': surferText(SHAPE, slope),
  'windows.grd': `\ufeff${surferText(SHAPE, slope).replaceAll('\n', '\r\n')}`,
  'binary.grd': surferBinary(SHAPE, slope),
  'a.tif': heightsGeoTiff(asGrid(slope), GRS80),
};
const OFFSET_FILES = {
  'little.gsb': ntv2([{ shape: SHAPE, at: offsets }]),
  'big.gsb': ntv2([{ shape: SHAPE, at: offsets }], 'BE'),
  'b.tif': offsetsGeoTiff(
    asGrid((...node) => offsets(...node)[0]),
    asGrid((...node) => offsets(...node)[1]),
    GRS80,
  ),
};

describe('Helmert', () => {
  const parameters = { translation: [-577.326, -90.129, -463.919], rotation: [5.137, 1.474, 5.297], scale: -2.4232 };

  // The expected values are from cct.
  test.each([
    [{ convention: 'coordinate-frame' }, [4099409.8257, 1199919.2238, 4719524.0569]],
    [{ convention: 'position-vector' }, [4099415.652, 1199894.7025, 4719525.2301]],
    [{ convention: 'coordinate-frame', form: 'strict' }, [4099409.8275, 1199919.2239, 4719524.0553]],
    [{ convention: 'position-vector', form: 'strict' }, [4099415.6506, 1199894.7025, 4719525.2314]],
    [
      { convention: 'coordinate-frame', rotationPoint: [3977358, 1407223, 4765441] },
      [4099417.3799, 1199906.0919, 4719542.2284],
    ],
  ])('%j', async (variant, expected) => {
    const frame = await load([{ helmert: { ...parameters, ...variant } }]);
    expect(
      worst(Object.values(frame.transform({ x: 4100000, y: 1200000, z: 4720000 }, { to: 'xyz' })), expected),
    ).toBeLessThan(0.0001);
  });
});

describe('grids', () => {
  test.each(Object.keys(HEIGHT_FILES))('the height model %s is subtracted, and has no answer outside', async (file) => {
    for (const interpolation of ['bilinear', 'bicubic']) {
      const frame = await load([{ height: { file, interpolation } }], HEIGHT_FILES);
      for (const [lonDeg, latDeg] of [
        [19.7, 48.6],
        [20.5, 49],
        [19, 48],
      ]) {
        expect(frame.transform({ latDeg, lonDeg, heightM: 500 }, { to: 'llh' }).heightM).toBeCloseTo(
          500 - slope(lonDeg, latDeg),
          5,
        );
      }
      expect(() => frame.transform({ ...POINT, lonDeg: 20.5001 }, { to: 'llh' })).toThrow(`outside the grid ${file}`);
    }
  });

  test.each(Object.keys(OFFSET_FILES))('the offsets in %s are added, east and north', async (file) => {
    const { latDeg, lonDeg } = (await load([{ grid: { file } }], OFFSET_FILES)).transform(POINT, { to: 'llh' });
    expect(worst([(lonDeg - 19.7) * 3600, (latDeg - 48.6) * 3600], offsets(19.7, 48.6))).toBeLessThan(1e-6);
  });

  test('a sub-grid takes over from its parent', async () => {
    const child = { shape: { west: 19.5, south: 48.5, step: 0.25, columns: 3, rows: 3 }, at: () => [3.6, 0] };
    const frame = await load([{ grid: { file: 'g' } }], { g: ntv2([{ shape: SHAPE, at: () => [7.2, 0] }, child]) });
    expect(frame.transform(POINT, { to: 'llh' }).lonDeg).toBeCloseTo(19.701, 9);
    expect(frame.transform({ ...POINT, lonDeg: 19.2 }, { to: 'llh' }).lonDeg).toBeCloseTo(19.202, 9);
  });

  test.each([
    ['a.gtx', gtx, -88.8888],
    ['text.grd', surferText, 1.70141e38],
    ['binary.grd', surferBinary, 1.70141e38],
  ])('a node without data in %s spoils its own cells only', async (file, write, blank) => {
    const files = { [file]: write(SHAPE, (lon, lat) => (lon === 20.5 && lat === 49 ? blank : slope(lon, lat))) };
    for (const interpolation of ['bilinear', 'bicubic']) {
      const frame = await load([{ height: { file, interpolation } }], files);
      expect(() => frame.transform({ ...POINT, lonDeg: 20.1 }, { to: 'llh' })).toThrow(NoAnswerError);
      expect(frame.transform(POINT, { to: 'llh' }).heightM).toBeCloseTo(500 - slope(19.7, 48.6), 5);
    }
  });

  test('the bicubic spline is the natural one', () => {
    // The natural spline through 0, 1, 0 is 1.5t − 0.5t³, and a product of two is a bicubic one.
    const grid = new Grid(
      { west: 0, south: 0, stepX: 1, stepY: 1, columns: 3, rows: 3 },
      Float64Array.of(0, 0, 0, 0, 1, 0, 0, 0, 0),
    );
    expect(grid.valueAt(0.5, 1.75, 'bicubic')).toBeCloseTo(0.6875 * 0.3671875, 12);
  });

  test.each(Object.entries({ ...HEIGHT_FILES, ...OFFSET_FILES, 'hepos.grd': hepos(SHAPE, slope) }))(
    '%s is refused by name when cut short',
    async (file, content) => {
      for (const share of [0, 0.1, 0.5, 0.9]) {
        const files = { [file]: Buffer.from(content).subarray(0, Math.floor(content.length * share)) };
        await expect(load([{ height: { file } }], files)).rejects.toThrow(new RegExp(`cannot use the grid .*${file}`));
      }
    },
  );
});

test.each([
  [[{ translation: { enu: [300, -200, 100] } }]],
  [
    [
      {
        helmert: {
          convention: 'position-vector',
          translation: [500, 80, 400],
          rotation: [8, 4, 4],
          scale: 5,
          to: 'bessel',
        },
      },
    ],
  ],
  [
    [
      {
        helmert: {
          convention: 'coordinate-frame',
          translation: [500, 80, 400],
          to: 'krass',
          height: 'keep',
          reverse: true,
        },
      },
    ],
  ],
  [[{ surface: { centroid: [48, 19], shift: [-3, -5], rotation: -13, scale: -104 } }]],
  [[{ ellipsoid: { to: 'intl' } }, { ellipsoid: { to: '6377397.155/299.1528128', height: 'keep' } }]],
  [[{ grid: { file: 'b.tif', interpolation: 'bicubic' } }, { height: { file: 'a.gtx' } }]],
  [[{ grid: { east: 'text.grd', north: 'binary.grd', coordinates: 'geographic', unit: 'm' } }]],
  [
    [
      { translation: { xyz: [200, 0, 0] } },
      UTM,
      { grid: { east: 'p', north: 'p', coordinates: 'projected', unit: 'cm', lookup: 'source' } },
    ],
  ],
])('%j has a true inverse', async (steps) => {
  const p = hepos(
    { west: 390000, south: 5370000, step: 10000, columns: 4, rows: 4 },
    (east, north) => (east + north - 5770000) / 50,
  );
  const frame = await load(steps, { ...HEIGHT_FILES, ...OFFSET_FILES, p }, { source: { name: 'NEW', ...UTM } });
  const there = frame.transform(POINT, { to: 'llh' });
  const back = frame.transform(there, { to: 'llh', inverse: true });
  const apartM = ({ latDeg, lonDeg, heightM }) =>
    Math.hypot((latDeg - 48.6) * 111e3, (lonDeg - 19.7) * 74e3, heightM - 500);
  expect(apartM(there)).toBeGreaterThan(1);
  expect(apartM(back)).toBeLessThan(0.00001);
});

test.each([
  [[{ helmert: { translation: [1, 2, 3], rotation: [1, 1, 1] } }], /line \d+: "helmert" needs a "convention"/],
  [[{ helmer: {} }], /unknown key "helmer": did you mean "helmert"/],
  [[{ translation: { xyz: ['0,1', 2, 3] } }], /"xyz" must be a number/],
  [[{ translation: { xyz: [1, 2, 3] }, ...UTM }], /one step to each/],
  [[{ ellipsoid: { to: 'besel' } }], /did you mean "bessel"/],
  [[{ projection: '+proj=tmerc +lon0=24' }], /\+lon0=24 is not supported/],
  [[{ projection: '+proj=tmerc +towgs84=1,2,3' }], /no datum/],
  [[{ projection: '+proj=nothing' }], /must be one of/],
  [[{ projection: '+proj=utm +zone=30.5' }], /zone must be/],
  [[{ projection: '+proj=utm +zone=30 +south=false' }], /not supported/],
  [[{ projection: '+proj=krovak' }], /needs the bessel ellipsoid/],
  [[{ grid: { file: 'a.gtx' } }], /a.gtx holds one value a node/],
  [[{ height: { file: 'b.tif' } }], /b.tif is not a height model/],
  [
    [{ helmert: { convention: 'position-vector', translation: [0, 0, 0], rates: { referenceEpoch: 2000 } } }],
    /needs the epoch/,
  ],
])('the frame %j is refused', (steps, why) =>
  expect(load(steps, { ...HEIGHT_FILES, ...OFFSET_FILES })).rejects.toThrow(why),
);

test('an inverse with a slipped sign is refused', () => {
  const steps = [{ translation: { xyz: [1, 2, 3] } }];
  return expect(load(steps, {}, { inverse: [{ translation: { xyz: [-1, 2, -3] } }] })).rejects.toThrow(
    /misses by 4.000 m/,
  );
});
