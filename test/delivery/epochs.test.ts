// Frames that follow the clock, and frames that leave part of their area out.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { triple } from '../../src/geodesy/coordinates.ts';
import { GRS80, toEcef } from '../../src/geodesy/ellipsoid.ts';
import { loadFrame } from '../../src/index.ts';
import { cli } from '../support/cli.ts';
import { derivedText, llh } from '../support/derive.ts';
import { folderWith, gather, streamOf, worst } from '../support/files.ts';
import { epoch, frameName, inUnits, station } from '../support/rtcm.ts';
import { planOf, streamUnder } from '../support/stream.ts';

// Brussels at 2020.0, from EUREF Technical Note 1.
const [ITRF, ETRF] = [
  [4027893.5389, 307046.0755, 4919475.2745],
  [4027894.0033, 307045.5889, 4919474.9047],
];
const [START_MS, YEAR_MS] = [Date.UTC(2020, 0, 1), 366 * 86_400_000];
const NOW = parse(derivedText('ITRF2020@now', 'EPSG:25831', { via: [10586] }));
const inMetres = (units) => units.map((value) => value / 1e4);

test.each(['shift', 'residual'])(
  'under %s a base that stands still never creeps, and one that moves takes the new epoch',
  async (delivery) => {
    const stream = streamUnder(
      await planOf(NOW, { delivery, ...(delivery === 'residual' && { maxPositionAge: 'none' }) }),
    );
    const report = () => delivery === 'residual' && stream.report(llh(50.7978, 4.3592, 150));
    stream.nowMs = START_MS;
    report();
    const [first] = stream.serve(station(inUnits(ITRF)), epoch(0));
    expect(worst(inMetres(first), ETRF)).toBeLessThan(0.0003);

    for (let day = 0; day < 366; day++) {
      stream.nowMs += 86_399_000;
      report();
      expect(stream.serve(station(inUnits(ITRF)), epoch(day + 1))).toEqual([first]);
    }
    // A year of the note's velocity of Brussels in ITRF2020. In ETRF2000 it stays within a millimetre.
    const moved = ITRF.map((value, axis) => value + [-0.01361, 0.01686, 0.01024][axis]);
    expect(stream.nowMs - START_MS - YEAR_MS).toBe(1000);
    expect(worst(inMetres(stream.serve(station(inUnits(moved)), epoch(400)).at(-1)), ETRF)).toBeLessThan(0.001);
  },
);

test('the version and the broadcast Helmert step do not change with the date', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const seen = [];
  for (const nowMs of [START_MS, START_MS + 9 * YEAR_MS]) {
    vi.setSystemTime(nowMs);
    const { frame, sets } = await planOf(NOW, { delivery: 'broadcast' });
    const [helmert, residuals] = sets.at(llh(50.8, 4.36), 0).messages;
    seen.push({ version: frame.version, helmert, residuals });
  }
  expect(seen[1]).toEqual({ ...seen[0], residuals: expect.not.objectContaining(seen[0].residuals) });
});

test('for a RINEX file, now is the day of its observations', async () => {
  const header = [
    ['     3.04           OBSERVATION DATA    G', 'RINEX VERSION / TYPE'],
    [ITRF.map((value) => value.toFixed(4).padStart(14)).join(''), 'APPROX POSITION XYZ'],
    ['  2020     1     1     0     0    0.0000000     GPS', 'TIME OF FIRST OBS'],
    ['', 'END OF HEADER'],
  ];
  const frame = await loadFrame(folderWith({ f: NOW }).path('f'));
  const { output } = frame.rewrite(streamOf(header.map(([value, label]) => `${value.padEnd(60)}${label}\n`).join('')));
  const position = Buffer.concat(await gather(output))
    .toString()
    .split('\n')[1]
    .trim()
    .split(/\s+/)
    .map(Number);
  expect(worst(position, ETRF)).toBeLessThan(0.0002);
});

test.each([
  ['ITRF2014', 2026, /at 2026.00, and .* is set for 2015/],
  ['ITRF2014', undefined, /at no stated epoch/],
  ['ITRF2020', 2015, /is set for 2026/],
])('a stream that names %s at %s is in neither frame', async (name, year, expected) => {
  const stream = streamUnder(await planOf(parse(derivedText('ITRF2020@2026', 'ITRF2014@2015', { plate: 'EURA' }))));
  expect(stream.serve(frameName(name, { year }), station(inUnits(ITRF)), epoch(0))).toEqual([]);
  expect(stream.verdict.why).toMatch(expected);
});

test('a stream that names the target by an alias is not shifted again', async () => {
  const stream = streamUnder(await planOf(parse(derivedText('ITRF2020@2020', 'BEREF2011'))));
  expect(stream.serve(frameName('BEREF2011'), station(inUnits(ETRF)), epoch(0))).toEqual([inUnits(ETRF)]);
});

test('nad83-2011 withholds a base in the deforming west, with no margin', async () => {
  const served = async (lonDeg, settings) => {
    const stream = streamUnder(await planOf('nad83-2011', { epoch: 2020, ...settings }));
    return (
      stream.serve(station(inUnits(triple(toEcef(llh(39, lonDeg), GRS80)))), epoch(0)).length || stream.verdict.why
    );
  };
  expect([await served(-108.9), await served(-109.1, { outsideArea: 'apply' })]).toEqual([1, 1]);
  expect(await served(-109.1)).toMatch(/outside the area of nad83-2011, which leaves out the western United States/);
});

describe('in the west, nad83-2011', () => {
  const west = llh(37, -122, 30);
  const base = station(inUnits(triple(toEcef(west, GRS80))));
  const leftOut = /leaves out the western United States/;
  const run = (line, input) => cli([...line.split(' '), '--frame', 'nad83-2011'], { input });

  test.each([
    ['transform --from llh --to llh', 'A 37 -122 30'],
    ['transform --from llh --to llh --inverse', 'A 37 -122 30'],
    ['rewrite', base],
  ])('gives no coordinate in "%s", unless it is told to or is at its own epoch', async (line, input) => {
    const [refused, applied, exact] = await Promise.all(
      ['--epoch 2020', '--epoch 2020 --outside-area apply', '--epoch 2010'].map((flags) =>
        run(`${line} ${flags}`, input),
      ),
    );
    expect([refused.code, refused.stdout.replace(/^id.*\n/, ''), refused.stderr]).toEqual([
      1,
      '',
      expect.stringMatching(leftOut),
    ]);
    expect([applied.code, exact.code, exact.stderr]).toEqual([0, 0, expect.not.stringMatching(/outside/)]);
  });

  test('gives none through the API either', async () => {
    const frame = await loadFrame('nad83-2011', { epoch: 2020 });
    expect(() => frame.transform(west, { to: 'llh' })).toThrow(leftOut);
    expect(frame.transform(west, { to: 'llh', outsideArea: 'apply' }).latDeg).toBeCloseTo(37, 4);
  });

  test('gives none while the epoch is only assumed, and says elsewhere that it is', async () => {
    const [frame, warnings] = [await loadFrame('nad83-2011'), []];
    expect(() => frame.transform(west, { to: 'llh' })).toThrow(leftOut);
    frame.transform(llh(39, -98), { to: 'llh', onWarning: (text) => warnings.push(text) });
    expect(warnings).toEqual([expect.stringMatching(/at epoch 2010/)]);
    for (const epoch of [25, Number.NaN])
      await expect(loadFrame('nad83-2011', { epoch })).rejects.toThrow(/decimal year/);
  });

  test('serves a network whose epoch is 2010.0', async () => {
    expect(streamUnder(await planOf('nad83-2011', { epoch: 2010 })).serve(base, epoch(0))).toHaveLength(1);
  });
});
