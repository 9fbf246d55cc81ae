import { describe, expect, test } from 'vitest';
import { SYSTEM_CLOCK } from '../../src/common/clock.ts';
import { RoverPosition } from '../../src/delivery/gate/rover-position.ts';
import { planDelivery } from '../../src/delivery/plan.ts';
import { loadFrame } from '../../src/frames/load.ts';
import { folderWith, frameWith, worst } from '../support/files.ts';
import { greekGrids, gtx, ntv2 } from '../support/grids.ts';
import { gga, ICY, until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { afterHelmert, corrected, placeIn, readHelmert, readProjection, readResiduals } from '../support/receiver.ts';
import { bare, epoch, inUnits, observation, station, typeOf } from '../support/rtcm.ts';
import { streamUnder } from '../support/stream.ts';

// HEPOS's worked example: where it is in HTRS07, after the Helmert step (by cct), and in EGSA87.
const HERE = [40.914973908, 24.789053414, 51.61];
const AFTER_HELMERT = [40.912413447, 24.787248339, 6.501];
const OFFICIAL = [40 + 54 / 60 + 44.68247 / 3600, 24 + 47 / 60 + 14.08874 / 3600];
const GREEK_BASE = inUnits([4382064.771, 2023782.319, 4155326.131]);
const KM_EAST = 1 / 84.2;
const at = ([latDeg, lonDeg, heightM]) => ({ latDeg, lonDeg, heightM });

/** East, north and up at the worked example, in millimetres. */
function shiftOf(base) {
  const [x, y, z] = base.map((value, axis) => (value - GREEK_BASE[axis]) / 10);
  const [lat, lon] = HERE.map((degrees) => (degrees * Math.PI) / 180);
  const outward = x * Math.cos(lon) + y * Math.sin(lon);
  return [
    y * Math.cos(lon) - x * Math.sin(lon),
    z * Math.cos(lat) - outward * Math.sin(lat),
    z * Math.sin(lat) + outward * Math.cos(lat),
  ];
}

const greekProxy = (settings) =>
  runProxy({
    files: greekGrids(),
    caster: { answer: (call) => call.send(ICY, station(GREEK_BASE), station(GREEK_BASE, { type: 1032 })) },
    mountpoints: [mountpoint('rios1', { frame: 'egsa87', ...settings })],
  });

describe('residual delivery', () => {
  test('rovers share a connection, and each gets the base moved horizontally by the grid where it stands', async () => {
    const { rover, caster } = await greekProxy({ delivery: 'residual' });
    const here = await rover('rios1', { after: gga(...HERE) });
    const east = await rover('rios1', { after: gga(HERE[0], HERE[1] + 10 * KM_EAST) });
    const [base, behind] = await here.based(2);
    // The published -122 and -184 mm are along the grid, which is turned by 0.517° here.
    expect(worst(shiftOf(base), [-123.7, -183.0, 0])).toBeLessThan(0.3);
    expect(behind).toEqual(base);
    expect(shiftOf((await east.based())[0])[0] - shiftOf(base)[0]).toBeCloseTo(100, 0);
    expect(caster.calls.map((call) => call.input)).toEqual(['']);
    expect((await (await rover('')).ended()).text.split(';')[11]).toBe('1');
  });

  test('nothing that needs a base leaves before the position is known, or while it is outside the grid', async () => {
    const { rover, caster, stateOf } = await greekProxy({ delivery: 'residual' });
    const client = await rover('rios1');
    caster.send(station(GREEK_BASE), epoch(1), bare(1019));
    expect(await client.received(1)).toEqual([bare(1019)]);
    expect((await stateOf('rios1')).state).toBe('waiting for a position');
    client.socket.write(gga(38, 23.7));
    await until(async () => (await stateOf('rios1')).state === 'outside the grid');
    caster.send(station(GREEK_BASE), epoch(2), bare(1020));
    await client.received(2);
    client.socket.write(gga(...HERE));
    expect((await client.received(4)).map(typeOf)).toEqual([1019, 1020, 1005, 1032]);
  });

  test('with onDrift: reconnect, a rover that has drifted is disconnected instead of moved', async () => {
    const { rover } = await greekProxy({ delivery: 'residual', onDrift: 'reconnect' });
    const client = await rover('rios1', { after: gga(...HERE) });
    await client.based(2);
    client.socket.write(gga(HERE[0], HERE[1] + KM_EAST));
    expect((await client.ended()).bases).toHaveLength(2);
  });

  test("a mountpoint's own controller is used, and one that is too far off is withheld", async () => {
    const controller = { steps: [{ translation: { xyz: [100, 0, 0] } }] };
    const { rover, stateOf } = await greekProxy({ delivery: 'residual', controller });
    await rover('rios1', { after: gga(...HERE) });
    expect(await stateOf('rios1')).toMatchObject({
      state: 'withheld',
      detail: expect.stringMatching(/controller custom.*beyond maxShift/),
    });
  });

  /** Gives what a rover is to be sent after each report of its position. */
  const walker = async (settings) => {
    const frame = await loadFrame('egsa87', { grids: folderWith(greekGrids()).path() });
    const position = new RoverPosition(planDelivery(frame, { delivery: 'residual', ...settings }), SYSTEM_CLOCK);
    return (km) => {
      position.report(at([HERE[0], HERE[1] + km * KM_EAST, 50]), 0);
      return position.at(0);
    };
  };

  test.each([
    [{}, [0, 0.51, 1.02]],
    [{ tolerance: 0.0101 }, [0, 1.02]],
  ])('with %j the move holds still within the tolerance, and does not flap', async (settings, expected) => {
    const walkTo = await walker(settings);
    const walkKm = [0, 0.3, 0.49, 0.51, 0.49, 0.51, 0.49, 0.9, 1.02];
    const moves = walkKm.map(walkTo);
    expect(walkKm.filter((_, step) => moves[step] !== moves[step - 1])).toEqual(expected);
  });

  test("a rover on the grid's edge stays outside until it has clearly come back", async () => {
    const walkTo = await walker();
    const isServed = (metres) => 'move' in walkTo(metres / 1000);
    let edge = 19_000;
    while (isServed(edge)) edge += 2;
    expect([edge - 4, edge, edge - 4, edge - 30].map(isServed)).toEqual([false, false, false, true]);
  });
});

describe('broadcast delivery', () => {
  test.each(['target', 'source'])(
    'the set comes before the untouched base, and gives the official position (%s)',
    async (gridLookup) => {
      const { rover, stateOf } = await greekProxy({ gridLookup });
      const client = await rover('rios1');
      await until(async () => (await stateOf('rios1')).base);
      expect(client.frames).toEqual([]);
      client.socket.write(gga(...HERE));
      const [first, second, third, ...stations] = await client.received(5);
      const [helmert, grid, projection] = [readHelmert(first), readResiduals(second), readProjection(third)];
      expect(stations).toEqual([station(GREEK_BASE), station(GREEK_BASE, { type: 1032 })]);

      const grs80 = { a: 6378137, b: 6356752.314 };
      expect(helmert).toMatchObject({
        type: 1021,
        names: ['HTRS07', 'EGSA87'],
        companions: 5,
        computation: 0,
        heightKind: 0,
        source: grs80,
        target: grs80,
        quality: [6, 5],
      });
      expect(
        worst(
          [...helmert.translation, ...helmert.rotation, helmert.scale],
          [203.437, -73.461, -243.594, -0.17, -0.06, -0.151, -0.294],
        ),
      ).toBeLessThan(1e-9);
      expect(projection).toMatchObject({ type: 1025, id: helmert.id, method: 1, easting: 500000, northing: 0 });
      expect(worst([projection.lat, projection.lon, projection.scale], [0, 24, 0.9996])).toBeLessThan(1e-8);

      const lookedUpAt = gridLookup === 'target' ? AFTER_HELMERT : HERE;
      expect(grid).toMatchObject({ type: 1023, id: helmert.id, flags: [1, 0], interpolation: [0, 0] });
      expect(worst(placeIn(grid, lookedUpAt), [0, 0])).toBeLessThanOrEqual(0.5);
      expect(worst(corrected(grid, AFTER_HELMERT, lookedUpAt), OFFICIAL) * 111e3).toBeLessThan(0.0015);
    },
  );

  const planOf = async (reference, grids = folderWith(greekGrids()).path()) =>
    planDelivery(await loadFrame(reference, { grids }), {});
  const ownPlan = (steps, files, more) =>
    planOf(folderWith({ ...files, 'f.yaml': frameWith(steps, { delivery: 'broadcast', ...more }) }).path('f.yaml'));

  test('the set is repeated every 5 s and sent anew on leaving the cell, between epochs only', async () => {
    const stream = streamUnder(await planOf('egsa87'));
    const sent = (...messages) => stream.send(...messages).map(typeOf);
    stream.report(at(HERE));
    expect(sent(station(GREEK_BASE))).toEqual([1021, 1023, 1025, 1005]);
    const seconds = Array.from({ length: 13 }, (_, second) => second);
    expect(seconds.filter((second) => sent(epoch(second)).includes(1023))).toEqual([0, 1, 6, 11]);

    expect(sent(epoch(13)[0])).toEqual([1077]);
    expect(stream.report(at([HERE[0], HERE[1] + 2 * KM_EAST, 50]))).toEqual([]);
    expect(sent(observation(13_000, { type: 1087, more: 1 }))).toEqual([1087]);
    expect(sent(epoch(13)[1])).toEqual([1097, 1021, 1023, 1025, 1005]);
    expect(stream.report(at([HERE[0], HERE[1] + 2.001 * KM_EAST, 60]))).toEqual([]);
  });

  test('rovers in a cell share its messages, and the Helmert set is the same everywhere but in Kastellorizo', async () => {
    const { sets } = await planOf('egsa87');
    const [here, near, far, island] = [
      HERE,
      [HERE[0] + 1e-5, HERE[1], HERE[2]],
      [41, 24.9, 900],
      [36.15, 29.59, 0],
    ].map((place) => sets.at(at(place), 0).messages);
    expect(near).toBe(here);
    expect([far[0].equals(here[0]), far[1].equals(here[1])]).toEqual([true, false]);
    expect(worst(readHelmert(island[0]).translation, [-5.02, -19.885, -12.244])).toBeLessThan(1e-9);
    expect(readProjection(island[2]).lon).toBeCloseTo(27, 7);
    expect(readHelmert(island[0]).id).not.toBe(readHelmert(here[0]).id);
  });

  const SHAPE = { west: 19, south: 48, step: 0.1, columns: 4, rows: 4 };

  test("near a grid's edge the cell shrinks, and at the edge it is withheld", async () => {
    const { sets } = await ownPlan([{ grid: { file: 'g' } }], { g: ntv2([{ shape: SHAPE, at: () => [0.01, 0.02] }]) });
    const spacingAt = (arcsec) => readResiduals(sets.at(at([48.15, 19 + arcsec / 3600, 0]), 0).messages[1]).spacing[1];
    expect([200, 40, 5].map(spacingAt)).toEqual([64, 16, 4]);
    expect(() => spacingAt(0.5)).toThrow(/outside the grid/);
  });

  test('a steep height model takes a smaller cell instead of clipped nodes, and is subtracted', async () => {
    const { sets } = await ownPlan([{ height: { file: 'n.gtx' } }], {
      'n.gtx': gtx(SHAPE, (lon) => 40 + 15 * (lon - 19)),
    });
    const [helmert, residuals] = sets.at(at([48.15, 19.15, 500]), 0).messages;
    const grid = readResiduals(residuals);
    expect([readHelmert(helmert).heightKind, grid.flags, grid.spacing, grid.quality]).toEqual([
      1,
      [1, 1],
      [32, 32],
      [2, 0],
    ]);
    expect(corrected(grid, [48.15, 19.15, 500], [48.15, 19.15])[2]).toBeCloseTo(500 - 42.25, 2);
  });

  test('a rotation point makes it 1022, and position-vector rotations change sign', async () => {
    const helmert = {
      convention: 'position-vector',
      translation: [1, 2, 3],
      rotation: [1, -2, 3],
      rotationPoint: [4e6, 1e6, 4.7e6],
    };
    const [message] = (await ownPlan([{ helmert }])).sets
      .at(at([48, 19, 0]), 0)
      .messages.map((frame, index) => index || readHelmert(frame));
    expect(message).toMatchObject({ type: 1022, computation: 3, pivot: [4e6, 1e6, 4.7e6] });
    expect(worst(message.rotation, [-1, 2, -3])).toBeLessThan(1e-9);
  });

  test('Krovak has no projection message, and a frame without a Helmert step sends the one that it names', async () => {
    const frames = (await planOf('jtsk03-2005')).sets.at(at([48.99, 22.14, 200]), 0).messages;
    expect(frames.map(typeOf)).toEqual([1021, 1023]);
    expect(readHelmert(frames[0])).toMatchObject({ companions: 1, target: { a: 6377397.155, b: 6356078.963 } });
  });

  test('a frame that no 1023 can carry is refused at the start', async () => {
    const steps = [{ surface: { centroid: [48, 19], shift: [5, 5], rotation: 0, scale: 0 } }];
    const broadcast = { helmert: { convention: 'position-vector', translation: [0, 0, 0] } };
    await expect(ownPlan(steps, {}, { broadcast })).rejects.toThrow(
      /does not fit DF19\d; .* name a closer Helmert step/,
    );
  });

  test('a grid between two ellipsoids is sent as one fitted Helmert step, and 1023 carries the rest', async () => {
    const offsets = (lon, lat) => [4.8 + (lon - 19) / 5 + (lat - 48) ** 2 / 10, 4.1 - ((lon - 19) * (lat - 48)) / 10];
    const make = () =>
      ownPlan(
        [{ grid: { file: 'g', to: 'intl' } }],
        { g: ntv2([{ shape: SHAPE, at: offsets }]) },
        { area: { south: 48, west: 19, north: 48.3, east: 19.3 } },
      );
    const [{ sets }, again] = [await make(), await make()];
    for (const place of [
      [48.1, 19.1, 0],
      [48.2, 19.1, 900],
    ]) {
      const [helmert, residuals] = sets.at(at(place), 0).messages;
      expect(helmert).toEqual(again.sets.at(at([48.05, 19.25, 0]), 0).messages[0]);
      expect(readHelmert(helmert)).toMatchObject({ heightKind: 0, target: { a: 6378388 } });
      const moved = afterHelmert(readHelmert(helmert), place);
      const [lat, lon, height] = corrected(readResiduals(residuals), moved, moved);
      const [east, north] = offsets(place[1], place[0]);
      expect(
        worst(
          [lat * 111e3, lon * 74e3, height],
          [(place[0] + north / 3600) * 111e3, (place[1] + east / 3600) * 74e3, place[2]],
        ),
      ).toBeLessThan(0.002);
    }
  });

  test('a height is called physical only if the frame has a geoid', async () => {
    const kindOf = ({ sets }) => readHelmert(sets.at(at([48.15, 19.15, 0]), 0).messages[0]).heightKind;
    const reversedGeoid = await ownPlan([{ height: { file: 'n.gtx', reverse: true } }], {
      'n.gtx': gtx(SHAPE, () => 40),
    });
    expect([await planOf('jtsk03'), await planOf('jtsk03-2005'), reversedGeoid].map(kindOf)).toEqual([0, 0, 0]);
  });

  test('the id follows the edition of a grid and gridLookup, and companionBits turns DF148 round', async () => {
    const helmertOf = async (east, settings) => {
      const folder = folderWith({
        g: ntv2([{ shape: SHAPE, at: () => [east, 0] }]),
        f: frameWith([{ grid: { file: 'g' } }, { projection: '+proj=utm +zone=34' }]),
      });
      const { sets } = planDelivery(await loadFrame(folder.path('f')), { delivery: 'broadcast', ...settings });
      return readHelmert(sets.at(at([48.15, 19.15, 0]), 0).messages[0]);
    };
    const all = await Promise.all([
      helmertOf(0.01),
      helmertOf(0.02),
      helmertOf(0.01, { gridLookup: 'source' }),
      helmertOf(0.01, { companionBits: 'high' }),
    ]);
    expect(all.map(({ id }) => id === all[0].id)).toEqual([true, false, false, true]);
    expect(all.map(({ companions }) => companions)).toEqual([5, 5, 5, 512 + 128]);
  });

  test.each([90, -90])('a latitude of origin of %d is sent in range', async (latDeg) => {
    const { sets } = await ownPlan([{ projection: `+proj=tmerc +lat_0=${latDeg} +lon_0=180` }]);
    const { lat, lon } = readProjection(sets.at(at([48, 19, 0]), 0).messages[2]);
    expect([Math.abs(lat) <= 90, lon <= 180, worst([lat, lon], [latDeg, 180]) < 1.1e-8]).toEqual([true, true, true]);
  });
});
