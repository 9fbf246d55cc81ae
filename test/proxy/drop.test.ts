import { expect, test } from 'vitest';
import { row, until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { bare, message, observation, station, typeOf } from '../support/rtcm.ts';

const gps = (more) => observation(1000, { more });
const galileo = (more) => observation(1000, { type: 1097, more });
const beidou = observation(1000, { type: 1124 });
const glonass = (more) =>
  message([
    [12, 1012],
    [12, 7],
    [27, 5000],
    [1, more],
    [20, 0xabcde],
  ]);

async function dropping(drop, more) {
  const proxy = await runProxy({
    mountpoints: [mountpoint('LEAN', { source: 'rios1', drop, ...more }), mountpoint('rios1')],
  });
  const [lean, whole] = [await proxy.rover('LEAN'), await proxy.rover('rios1')];
  return { ...proxy, lean, whole };
}

test.each(['itacyl07', 'none'])(
  'the observation before a dropped last one ends the epoch, with the frame %s',
  async (frame) => {
    const { caster, lean, whole, metrics } = await dropping([1019, '1121-1127'], { frame });
    caster.send(station(), bare(1019), gps(1), galileo(1), beidou);
    expect(await lean.observed(2)).toEqual([gps(1), galileo(0)]);
    expect(lean.frames.map(typeOf)).toEqual([1005, 1077, 1097]);
    expect(await whole.observed(3)).toEqual([gps(1), galileo(1), beidou]);
    expect(await metrics()).toContain('filtered_frames_total{mountpoint="LEAN"} 2');
  },
);

test('a legacy GLONASS message, whose flag is elsewhere, can end the epoch', async () => {
  const { caster, lean } = await dropping(1124);
  caster.send(station(), glonass(1), beidou);
  expect((await lean.received(2))[1]).toEqual(glonass(0));
});

test('the epoch is ended even if the dropped message comes long after the rest', async () => {
  const { caster, lean, whole } = await dropping(1124);
  caster.send(station(), gps(1), galileo(1));
  await whole.observed(2);
  caster.send(beidou);
  expect(await lean.observed(2)).toEqual([gps(1), galileo(0)]);
});

test('the row lists what is left', async () => {
  const rows = [row('rios1', { details: '1005(10),1019,1077(1),1087(1)' }).replace(';GPS;', ';GPS+GLONASS;')];
  const proxy = await runProxy({ caster: { rows }, mountpoints: [mountpoint('rios1', { drop: [1019, 1087] })] });
  const table = await proxy.rover('');
  await until(() => table.closed);
  expect(table.text).toContain(';1005(10),1077(1);2;GPS;');
});

test.each([
  [{ drop: '1001-1012' }, '"drop" cannot take 1005: without its station messages'],
  [{ drop: 1032 }, '"drop" cannot take 1032'],
  [{ drop: 1300, announce: true }, 'makes that message itself'],
  [{ drop: 4094, pass: 4094 }, 'under "pass" too'],
  [{ drop: 'GLONASS' }, 'must be message numbers or ranges'],
])('%j is refused', async (settings, why) => {
  await expect(runProxy({ mountpoints: [mountpoint('rios1', settings)] })).rejects.toThrow(why);
});
