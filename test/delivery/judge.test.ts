import { describe, expect, test } from 'vitest';
import { PassThrough } from '../../src/delivery/gate/pass-through.ts';
import { Register } from '../../src/delivery/register/register.ts';
import { Packet } from '../../src/delivery/stream/packet.ts';
import { folderWith, frameWith } from '../support/files.ts';
import { ntv2 } from '../support/grids.ts';
import { row } from '../support/net.ts';
import {
  BASE,
  bare,
  epoch,
  frameName,
  message,
  NETWORK,
  PALE,
  placeAt,
  plus,
  RIOS,
  station,
  textMessage,
  typeOf,
} from '../support/rtcm.ts';
import { planOf, streamUnder } from '../support/stream.ts';

const SHIFT = [0, 15000, 0];
const OLD = plus(BASE, SHIFT);
const FRAME = frameWith([{ translation: { xyz: [0, 1.5, 0] } }]);
const streamOf = async (settings, options, frame = FRAME) =>
  streamUnder(await planOf(frame, settings), { repeats: 0, ...options });
const SHANGHAI = placeAt(31.23, 121.47);
const PALENCIA = placeAt(42.006, -4.559);

describe('a stream that names its frame', () => {
  test.each([
    ['1300', [frameName('OLD')]],
    ['1302, spelt otherwise', [frameName('o.l.d\0\0', { type: 1302 })]],
    ['a transformation that starts from it', [frameName('OLD', { type: 1021 })]],
  ])('as the target, in %s, is not shifted again', async (_, names) => {
    expect((await streamOf()).send(station(OLD), names, epoch(1))).toEqual([station(OLD), ...epoch(1)]);
  });

  test('as the source is shifted, and as neither is shifted with a warning', async () => {
    const stream = await streamOf();
    expect([stream.serve(frameName('NEW'), station()), stream.verdict.warnings]).toEqual([[OLD], []]);
    expect(stream.serve(frameName('ETRF2000'), station())).toEqual([OLD]);
    expect(stream.notices.join()).toMatch(/1300 names ETRF2000, which is neither NEW nor OLD/);
  });

  test.each([
    ['the source in 1302', frameName('NEW', { type: 1302 })],
    ['another frame in 1302', frameName('ITRF2020', { type: 1302 })],
    ['a transformation from elsewhere', frameName('5001', { type: 1021 })],
  ])('as the target in 1300, beside %s, is withheld', async (_, other) => {
    expect((await streamOf()).send(frameName('OLD'), other, station(), epoch(1))).toEqual([]);
  });

  test.each([
    ['ETRF2000', 'ETRF2000(2015)', BASE],
    ['GDA2020', 'GDA2020 @ 2020.5', BASE],
    ['GDA94', 'GDA94(1994.0)', BASE],
    ['ETRF2000(2015)', 'ETRF2000(2015)', BASE],
    ['NAD83(2011)', 'NAD83 (2011)', BASE],
    ['NAD83', 'NAD83(2011)', OLD],
  ])('is held against the target %s when it says %s', async (name, sent, served) => {
    const stream = await streamOf({}, {}, { ...FRAME, target: { name } });
    expect(stream.serve(frameName(sent, { type: 1302 }), station())).toEqual([served]);
  });

  test('as what is both source and target shows nothing', async () => {
    const stream = await streamOf({}, {}, { ...FRAME, target: { name: 'NEW' } });
    expect(stream.serve(frameName('NEW'), station())).toEqual([OLD]);
  });

  test.each([
    [2020, 'withhold'],
    [2010.05, 'serve'],
    [1900, 'serve'],
  ])('at the epoch %d, for a frame at 2010: %s', async (year, kind) => {
    const stream = await streamOf({ epoch: 2010, outsideArea: 'apply' }, {}, 'nad83-2011');
    stream.send(frameName('ITRF2014', { year }), station());
    expect(stream.verdict.kind).toBe(kind);
  });

  test('holds its first base for a name that the row lists, for the interval that it gives', async () => {
    const rows = [row('anything', { details: '1005(10),1077(1),1300(20)' })];
    const [named, silent] = [await streamOf({}, { rows }), await streamOf({}, { rows })];
    for (const stream of [named, silent]) {
      stream.send(station(OLD));
      stream.nowMs += 19_000;
      expect(stream.send(epoch(1))).toEqual([]);
    }
    expect(named.serve(frameName('OLD'), epoch(2))).toEqual([OLD]);
    silent.nowMs += 2000;
    expect(silent.serve(epoch(2))).toEqual([plus(OLD, SHIFT)]);
    silent.reconnect();
    expect(silent.serve(station())).toEqual([OLD]);
  });

  test('counts only the time for which it was heard towards that wait, over any number of connections', async () => {
    const stream = await streamOf({}, { rows: [row('anything', { details: '1005(1),1077(1),1300(20)' })] });
    const connections = [1, 2, 3].map(() => {
      stream.reconnect();
      stream.nowMs += 3_600_000;
      return Array.from({ length: 11 }, () => stream.serve(station()).length).indexOf(1);
    });
    expect(connections).toEqual([-1, -1, 3]);
  });

  test('is known again by its position on any connection, and so is the same base in the other frame', async () => {
    const stream = await streamOf();
    stream.send(frameName('OLD'), station(OLD));
    for (const position of [OLD, BASE, OLD]) {
      stream.reconnect({ wasDropped: true });
      expect(stream.serve(station(position))).toEqual([OLD]);
    }
  });

  test.each([
    ['the base first', [station(BASE), frameName('NEW')]],
    ['the name first', [frameName('NEW'), station(BASE)]],
    ['by way of 0, 0, 0', [station([0, 0, 0]), station(BASE), frameName('NEW')]],
    ['the base long before the name', [station(BASE), frameName('OLD'), station(BASE), frameName('NEW')]],
    ['the name long before the base', [frameName('NEW'), station(OLD), frameName('NEW'), station(BASE)]],
  ])('and changes it, %s, stays in the old frame and ends up served', async (_, changes) => {
    const stream = await streamOf();
    const sent = [[frameName('OLD'), station(OLD)], ...changes, station(BASE)].flatMap((each) =>
      stream.serve(each, epoch(1)),
    );
    expect([new Set(sent.map(String)), stream.verdict.kind]).toEqual([new Set([String(OLD)]), 'serve']);
  });

  test.each([
    ['by 6 cm', plus(OLD, [600, 0, 0])],
    ['elsewhere', placeAt(42, -4)],
  ])('as the target does not vouch for a base that has since moved %s, until it says so again', async (_, position) => {
    const stream = await streamOf();
    stream.send(frameName('OLD'), station(OLD));
    expect(stream.send(station(position), epoch(1))).toEqual([]);
    stream.nowMs += 200_000;
    expect([stream.send(epoch(2)), stream.verdict.kind]).toEqual([[], 'withhold']);
    expect(stream.serve(frameName('OLD'))).toEqual([position]);
  });

  test('as the target holds a virtual base on every connection until it has said so again', async () => {
    const stream = await streamOf();
    const virtual = station(BASE, { computed: 1 });
    expect(stream.serve(frameName('OLD'), virtual)).toEqual([BASE]);
    stream.reconnect();
    expect([stream.serve(virtual), stream.serve(frameName('NEW'))]).toEqual([[], [OLD]]);
  });

  test('as the source, and then goes back to the old frame by the shift, is not shifted twice', async () => {
    const stream = await streamOf();
    stream.send(frameName('NEW'), station(BASE));
    expect(stream.serve(station(OLD))).toEqual([OLD]);
  });

  test('as the source goes on vouching through a hand-over', async () => {
    const stream = await streamOf();
    stream.send(frameName('NEW'), station());
    expect(stream.serve(station(placeAt(42, -4)))).toEqual([plus(placeAt(42, -4), SHIFT)]);
  });

  test('waits for a 1302 behind a 1300 that names the target, if the row lists it', async () => {
    const stream = await streamOf({}, { rows: [row('anything', { details: '1300(10),1302(10)' })] });
    expect([stream.send(frameName('OLD'), station(), epoch(1)), stream.verdict.awaited]).toEqual([
      [],
      'proof of the frame',
    ]);
  });

  test('never waits for a transformation', async () => {
    const stream = await streamOf({}, { rows: [row('anything', { details: '1021(10),1023(10)' })] });
    expect(stream.serve(station())).toEqual([OLD]);
  });

  test('in transformations from two frames is served without a gap, and one that has stopped lapses', async () => {
    const stream = await streamOf();
    const from = (name) => frameName(name, { type: 1021 });
    stream.send(station());
    expect(stream.send(from('ITRF2014'), from('NEW'), epoch(1))).toEqual(epoch(1));
    expect(stream.send(from('OLD'), epoch(2))).toEqual([]);
    stream.nowMs += 131_000;
    expect(stream.serve(from('NEW'), station())).toEqual([OLD]);
  });

  test("as the target in Trimble's row is withheld, but for a change-over that is still ahead", async () => {
    const rows = [`${row('anything')}{"REF":{"NAME":"OLD"}}`];
    expect((await streamOf({}, { rows })).serve(station(OLD))).toEqual([]);
    expect((await streamOf({ since: new Date(100_000) }, { rows })).serve(station(OLD))).toEqual([OLD]);
  });

  test('announces the legacy frame in front of each base, in place of its own name', async () => {
    const stream = await streamOf({ announce: true, passTransformations: true });
    const name = [[5, 3], ...[...'OLD'].map((letter) => [8, letter.charCodeAt(0)])];
    const ours = [message([[12, 1300], ...name, [16, 0]]), message([[12, 1302], ...name, [9, 0]])];
    expect(stream.send(frameName('NEW'), bare(1023), station(), epoch(1))).toEqual([
      bare(1023),
      ...ours,
      station(OLD),
      ...epoch(1),
    ]);
    stream.gate.forget();
    expect(stream.send(epoch(2))).toEqual([...ours, station(OLD), ...epoch(2)]);
  });
});

test.each([
  ['frame OLD (test, shift)', false],
  ['frame OTHER (test, shift)', false],
  ['frame NEW (test, residual)', false],
  ['frame NEW (2011) (test, shift)', false],
  ['fra', false],
  ['frame NEW (test, shift)', true],
])('a stream marked "%s" in 1029 is served: %s, and the mark is not passed on', async (mark, isServed) => {
  const sent = (await streamOf()).send(
    textMessage(`ntrip-reframe: ${mark}`),
    textMessage('hello'),
    station(),
    epoch(1),
  );
  expect(sent.map(typeOf)).toEqual(isServed ? [1029, 1005, 1077, 1097] : [1029]);
});

describe('messages that carry a frame', () => {
  const vendor = (type, ...fields) => message([[12, type], ...fields, [16, 0]]);
  const carriers = [
    bare(1060),
    bare(1243),
    bare(4076),
    bare(4062),
    vendor(4072, [12, 0]),
    vendor(4094, [12, 25], [8, 11]),
    vendor(4095, [4, 7]),
    message([[12, 4094]]),
  ];
  const others = [vendor(4072, [12, 1]), vendor(4094, [12, 25], [8, 12]), vendor(4095, [4, 5])];

  test('are dropped by type and subtype, unless passed', async () => {
    const stream = await streamOf({ pass: [4076, 4094] });
    expect(stream.send(station(), carriers, others)).toEqual([
      station(OLD),
      carriers[2],
      carriers[5],
      carriers[7],
      ...others,
    ]);
    expect(stream.counts.carryingFrame).toBe(5);
  });

  test.each([
    [{}, [bare(1060), bare(1019)], 'SSR'],
    [{}, [bare(1060), ...epoch(1)], undefined],
    [{}, [bare(1019)], undefined],
    [{ pass: [1060] }, [bare(1060)], undefined],
  ])('SSR alone is refused after 5 s (%#)', async (settings, messages, refusal) => {
    const stream = await streamOf(settings);
    stream.send(messages);
    expect(stream.verdict?.refusal).toBeUndefined();
    stream.nowMs += 4000;
    stream.send(messages);
    expect(stream.verdict?.refusal).toBe(refusal);
  });
});

describe('the area', () => {
  test.each([
    [{}, 'withhold', /outside the area of gda94 by 4,4\d\d km/],
    [{ outsideArea: 'apply' }, 'serve', /applied all the same/],
  ])('a base in Shanghai under gda94, with %j: %s', async (settings, kind, notice) => {
    const stream = await streamOf(settings, {}, 'gda94');
    stream.send(station(SHANGHAI));
    expect([stream.verdict.kind, stream.notices.join()]).toEqual([kind, expect.stringMatching(notice)]);
  });

  test.each([
    [42.7, 'serve'],
    [42.9, 'withhold'],
  ])('a base at 41.88° under a frame that begins at %d°: %s', async (south, kind) => {
    const stream = await streamOf({}, {}, { ...FRAME, area: { south, west: -10, north: 50, east: 0 } });
    stream.send(station());
    expect(stream.verdict.kind).toBe(kind);
  });
});

describe("a station's own translation", () => {
  const at = { rios: [41.88, -5.04], pale: [42.01, -4.56] };
  const rows = [
    row('RIOS3M', { at: at.rios }),
    row('PALE3M', { at: at.pale }),
    row('PALENZUELA', { at: [42.1, -4.13] }),
    row('NEAR', { nmea: 1, at: [0, 0] }),
    row('NET', { nmea: 1, solution: 1, at: at.pale }),
  ];
  const moveOf = async (name, base, { rover, table = rows, more = [] } = {}) => {
    const stream = await streamOf({}, { name, rows: table }, 'itacyl07');
    if (rover) stream.source.noteRoverPosition({ latDeg: rover[0], lonDeg: rover[1], heightM: 0 });
    return stream.serve(station(base), more)[0].map((units, axis) => units - base[axis]);
  };
  const NOWHERE = placeAt(42, -3.1);

  test.each([
    ['its own mountpoint', PALE, 'PALE3M', PALENCIA],
    ['a nearest-base mountpoint', PALE, 'NEAR', PALENCIA],
    ['one listed as a network, 100 m from the rover', PALE, 'NET', PALENCIA, { rover: [42.007, -4.559] }],
    ["a network's base at the rover, beside the station", NETWORK, 'NET', PALENCIA, { rover: [42.006, -4.559] }],
    ['a base whose 1032 stands apart', NETWORK, 'NEAR', PALENCIA, { more: station(BASE, { type: 1032 }) }],
    ["another station's mountpoint", RIOS, 'PALE3M', BASE],
    ['a mountpoint whose base is 120 km from its row', NETWORK, 'PALE3M', NOWHERE],
    ['a name that only begins like the code', NETWORK, 'PALENZUELA', PALENCIA, { table: [] }],
    ['a name, where no row has a position', PALE, 'PALE_MSM', NOWHERE, { table: [row('PALE_MSM', { at: [0, 0] })] }],
    [
      'a row that is clearly nearer than that of the station',
      NETWORK,
      'NEAR',
      PALENCIA,
      { table: [row('PALE', { at: [42.04, -4.56] }), row('TOWN', { at: at.pale })] },
    ],
    ['two stations at one place', NETWORK, 'NEAR', BASE, { table: [row('RIOS'), row('PALE')] }],
  ])('%s', async (_, move, ...rest) => expect(await moveOf(...rest)).toEqual(move));
});

describe('a change-over at 100 s', () => {
  const since = new Date(100_000);
  const OTHER = placeAt(42, -4);

  test('that is late leaves the base alone until it moves, on any connection', async () => {
    const stream = await streamOf({ since });
    expect(stream.serve(station(OLD))).toEqual([OLD]);
    stream.nowMs = 200_000;
    stream.reconnect();
    expect([stream.serve(station(OLD)), stream.serve(station(BASE))]).toEqual([[OLD], [OLD]]);
  });

  test('that is early shifts a base that has moved by about the shift', async () => {
    const { serve } = await streamOf({ since });
    expect([serve(station(OLD)), serve(station(plus(BASE, [100, 0, 0])))]).toEqual([[OLD], [plus(OLD, [100, 0, 0])]]);
  });

  test.each([
    [0, 7],
    [200_000, 7],
    [0, 8],
  ])('withholds a base that has moved otherwise, at %i ms and as station %i', async (nowMs, id) => {
    const stream = await streamOf({ since });
    stream.send(station(OLD));
    stream.nowMs = nowMs;
    expect(
      stream.send(station(plus(BASE, [500, 0, 0]), { id }), epoch(1, id)).filter((sent) => typeOf(sent) !== 1005),
    ).toEqual([]);
    expect(stream.notices.at(-1)).toMatch(/1.501 m from where it was.*50.0 mm from there if it were shifted/);
  });

  test('withholds a base that has moved by 20 m, but takes a hand-over and a second antenna for other stations', async () => {
    const stream = await streamOf({ since });
    const [next, far] = [plus(OLD, [0, 2e5, 0]), OTHER];
    stream.send(station(OLD));
    expect([stream.serve(station(next)), stream.serve(station(far))]).toEqual([[], [far]]);
    const second = plus(OLD, [0, -2e5, 0]);
    expect(stream.serve(station(second, { id: 8 }))).toEqual([second]);
  });

  test('goes by the clock for a virtual base, which waits for a message from after the instant', async () => {
    const stream = await streamOf({ since });
    const virtual = station(BASE, { computed: 1 });
    expect(stream.serve(virtual)).toEqual([BASE]);
    stream.nowMs = 100_000;
    expect([stream.send(epoch(1)), stream.serve(virtual)]).toEqual([[], [OLD]]);
  });

  test('goes by the clock for an unflagged base that the caster made at the rover', async () => {
    const stream = await streamOf({ since });
    stream.source.noteRoverPosition({ latDeg: 41.88, lonDeg: -5.04, heightM: 0 });
    stream.send(station());
    stream.nowMs = 100_000;
    expect(stream.serve(station())).toEqual([OLD]);
  });

  test('goes by the station behind a virtual base', async () => {
    const stream = await streamOf({ since });
    const pair = (position) => [station(OTHER, { computed: 1 }), station(position, { type: 1032 })];
    stream.send(pair(OLD));
    stream.nowMs = 200_000;
    expect([stream.serve(pair(OLD)), stream.serve(pair(BASE))]).toEqual([
      [OTHER, OLD],
      [plus(OTHER, SHIFT), OLD],
    ]);
  });

  test('withholds a virtual base whose station has moved otherwise', async () => {
    const stream = await streamOf({ since });
    const pair = (position) => [station(OTHER, { computed: 1 }), station(position, { type: 1032 })];
    stream.send(pair(OLD));
    expect(stream.serve(pair(plus(BASE, [500, 0, 0])))).toEqual([]);
  });

  test('holds a virtual base at the instant until its 1032 has come again', async () => {
    const stream = await streamOf({ since });
    const virtual = station(OTHER, { computed: 1 });
    stream.nowMs = 90_000;
    stream.send(virtual, station(OLD, { type: 1032 }));
    stream.nowMs = 100_000;
    expect([stream.send(epoch(1)), stream.send(virtual, epoch(2))]).toEqual([[], []]);
    expect(stream.serve(station(OLD, { type: 1032 }))[0]).toEqual(OTHER);
  });

  /** Two mountpoints of one upstream. Each `at` sets the time for both. */
  const pairOfStreams = async () => {
    const register = new Register();
    const streams = [await streamOf({ since }, { register }), await streamOf({ since }, { register, name: 'B' })];
    const at = (nowMs) => streams.map((stream) => Object.assign(stream, { nowMs }));
    streams[0].send(station(OLD));
    return [...streams, at];
  };

  test('that one station shows to be early withholds a base of which nothing is known, until the instant', async () => {
    const [seen, unseen, at] = await pairOfStreams();
    at(10_000);
    seen.send(station(BASE));
    at(20_000);
    expect([unseen.serve(station(OTHER)), unseen.verdict.why]).toEqual([[], expect.stringMatching(/begun to change/)]);
    at(100_000);
    expect(unseen.serve(station(OTHER))).toEqual([plus(OTHER, SHIFT)]);
  });

  test('that turns out to have been early takes back a base that was first heard meanwhile, for good', async () => {
    const [seen, unseen, at] = await pairOfStreams();
    at(10_000);
    expect(unseen.serve(station(OTHER))).toEqual([OTHER]);
    at(20_000);
    seen.send(station(BASE));
    for (const nowMs of [30_000, 1e9]) {
      at(nowMs);
      expect(unseen.send(station(OTHER), epoch(1))).toEqual([]);
    }
    expect(unseen.serve(station(plus(OTHER, [0, -15000, 0])))).toEqual([OTHER]);
  });

  test('that one station shows to be late withholds a base of which nothing is known, until it moves', async () => {
    const [seen, unseen, at] = await pairOfStreams();
    at(150_000);
    seen.send(station(OLD));
    for (const nowMs of [160_000, 1e9]) {
      at(nowMs);
      expect([unseen.serve(station(OTHER)), unseen.verdict.why]).toEqual([[], expect.stringMatching(/still in OLD/)]);
    }
    expect(unseen.serve(station(plus(OTHER, [0, -15000, 0])))).toEqual([OTHER]);
  });

  test('that is put back before the first sighting forgets it', async () => {
    const register = new Register();
    (await streamOf({ since }, { register })).send(station());
    expect((await streamOf({ since: new Date(0) }, { register })).serve(station())).toEqual([OLD]);
  });
});

describe('a change-over that is a month ahead', () => {
  const since = new Date(30 * 86_400_000);

  test('passes a 6 cm antenna swap and says so, and later shifts the new antenna', async () => {
    const stream = await streamOf({ since });
    const swapped = plus(OLD, [600, 0, 0]);
    stream.send(station(OLD));
    expect([stream.serve(station(swapped)), stream.notices.join()]).toEqual([
      [swapped],
      expect.stringMatching(/60.0 mm.*maintenance/),
    ]);
    stream.nowMs = since.getTime() + 3_600_000;
    expect([stream.serve(station(swapped)), stream.serve(station(plus(BASE, [600, 0, 0])))]).toEqual([
      [swapped],
      [swapped],
    ]);
  });

  test('serves every epoch of a virtual base that moves between its 1032s', async () => {
    const stream = await streamOf({ since });
    const served = Array.from({ length: 90 }, (_, second) => {
      const position = placeAt(42 + second / 5000, -4);
      const behind = second % 10 === 0 ? [station(OLD, { type: 1032 })] : [];
      return String(stream.serve(station(position, { computed: 1 }), behind, epoch(second))[0]) === String(position);
    });
    expect(served).not.toContain(false);
  });
});

describe('a network of two stations and a VRS, with a change-over on day 30', () => {
  const DAY_MS = 86_400_000;
  const since = new Date(30 * DAY_MS);
  const [B_OLD, LABEL] = [placeAt(42, -4), placeAt(41.5, -4.5)];
  const virtual = station(LABEL, { computed: 1 });

  /** Both stations have been heard on day 0. Each call is a new connection, at a time in days and seconds. */
  async function network() {
    const register = new Register();
    const plan = await planOf(FRAME, { since });
    const rows = [
      row('IMAX', { nmea: 1, solution: 1 }),
      row('VRS1032', { details: '1005(5),1032(30)', nmea: 1, solution: 1 }),
    ];
    const hear = (name, days, seconds, ...messages) => {
      const stream = Object.assign(streamUnder(plan, { name, register, rows, repeats: 0 }), {
        nowMs: days * DAY_MS + seconds * 1000,
      });
      if (name === 'IMAX') stream.source.noteRoverPosition({ latDeg: 41.5, lonDeg: -4.5, heightM: 0 });
      return stream.serve(...messages)[0];
    };
    hear('A', 0, 0, station(OLD));
    hear('B', 0, 20, station(B_OLD));
    return hear;
  }

  test('withholds the VRS while only a pilot station has changed, and serves the other station', async () => {
    const hear = await network();
    hear('A', 5, 0, station(BASE));
    expect([hear('VRS', 6, 0, virtual), hear('B', 6, 0, station(B_OLD))]).toEqual([undefined, B_OLD]);
  });

  test('serves a station of a later batch, and withholds the VRS until the batch is through', async () => {
    const hear = await network();
    hear('A', 30, 0, station(BASE));
    expect([hear('B', 30, 60, station(B_OLD)), hear('VRS', 32, 0, virtual)]).toEqual([B_OLD, undefined]);
    hear('B', 33, 0, station(plus(B_OLD, [0, -15000, 0])));
    expect(hear('VRS', 33, 10, virtual)).toEqual(plus(LABEL, SHIFT));
  });

  test('serves the VRS ten minutes after a late change, though one station has not been heard again', async () => {
    const hear = await network();
    hear('B', 30, 60, station(B_OLD));
    hear('A', 30, 180, station(BASE));
    expect([hear('VRS', 30, 200, virtual), hear('VRS', 30, 700, virtual)]).toEqual([undefined, plus(LABEL, SHIFT)]);
  });

  test('forgets a rehearsal that was taken back', async () => {
    const hear = await network();
    hear('A', 1, 0, station(BASE));
    hear('A', 2, 0, station(OLD));
    expect(hear('VRS', 5, 0, virtual)).toEqual(LABEL);
  });

  test.each([
    ['late', 31, OLD],
    ['early', 29.5, BASE],
  ])('judges a real station in a stream that is listed as a network by its position: %s', async (_, days, position) => {
    expect((await network())('IMAX', days, 0, station(position))).toEqual(OLD);
  });

  test('lets a late station stand in for an expected 1032 only while it is being heard', async () => {
    const hear = await network();
    hear('A', 30, 100, station(OLD));
    expect([hear('VRS1032', 30, 110, virtual), hear('VRS1032', 30, 400, virtual)]).toEqual([LABEL, undefined]);
  });
});

test('a repeated base is not judged again', async () => {
  const stream = await streamOf({ since: new Date(1e9) });
  stream.send(station(OLD), bare(1033), epoch(0));
  const { verdict } = stream;
  for (let second = 1; second < 30; second++) stream.send(station(OLD), bare(1033), epoch(second));
  expect([verdict.kind, stream.verdict === verdict]).toEqual(['serve', true]);
});

test('a hand-over is no jump where the caster follows a rover, and is one where it does not', async () => {
  const stream = await streamOf();
  for (const [step, base] of [
    placeAt(41, -4),
    placeAt(41.4, -4),
    placeAt(41.805, -4),
    placeAt(41.805, -4, 800.05),
  ].entries()) {
    if (step === 2) stream.source.noteRoverPosition({ latDeg: 42, lonDeg: -4, heightM: 0 });
    stream.send(station(base));
  }
  expect(stream.notices.slice(1).join()).toMatch(
    /^the base jumped: by 444.*handed over to a base 45 km away.*jumped: by (49.9|50.[01]) mm/,
  );
});

describe('the translation of a base at RIOS', () => {
  const choiceOf = async (settings, options, stationOptions) => {
    const stream = streamUnder(await planOf('itacyl07', settings), options);
    stream.send(station(undefined, stationOptions), epoch(0));
    return [stream.verdict.base.translation, ...stream.verdict.warnings];
  };

  test('is the stated one, even for a virtual base', async () => {
    expect(await choiceOf({ station: 'PALE' }, { name: 'rios1' }, { computed: 1 })).toEqual(['station PALE']);
  });

  test("is the network's for a base that is flagged as virtual, whatever its name", async () => {
    const stream = streamUnder(await planOf('itacyl07'), { name: 'rios1' });
    stream.send(station(undefined, { computed: 1 }), epoch(0));
    expect(stream.verdict.base).toMatchObject({ translation: 'network', why: 'the base is a virtual station' });
  });

  test("is the network's, with a warning, where two rows stand at it", async () => {
    const rows = ['rios1', 'pale1'].map((name) => row(name, { at: [41.89, -5.04] }));
    expect(await choiceOf({}, { rows })).toEqual([
      'network',
      expect.stringMatching(/places RIOS and PALE at the base/),
    ]);
  });
});

test('a base outside the grid is withheld under shift, for that reason', async () => {
  const grid = ntv2([{ shape: { west: 0, south: 40, step: 1, columns: 2, rows: 2 }, at: () => [0, 0] }]);
  const stream = streamUnder(await planOf(frameWith([{ grid: { file: folderWith({ grid }).path('grid') } }])));
  expect([stream.serve(station(), epoch(0)), stream.verdict.why]).toEqual([
    [],
    expect.stringMatching(/the base is outside the grid/),
  ]);
});

test('under frame none, a rover that joins gets the base in its next two writes as well', () => {
  const outlet = new PassThrough();
  const bases = { edition: Symbol(), list: [{ id: 0, messages: [station()] }] };
  const writes = [0, 1, 2, 3, 4].map((second) =>
    outlet.compose(
      {
        packet: new Packet(second ? epoch(second) : []),
        equipment: [],
        bases,
        hasObservations: second > 0,
        startsBetweenEpochs: true,
      },
      0,
    ),
  );
  expect(writes.map(({ messages }) => messages.some((message) => message.equals(station())))).toEqual([
    true,
    true,
    true,
    false,
    false,
  ]);
});
