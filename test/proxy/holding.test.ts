// Messages between two epochs go out with the second. That must not change what they prove.
import { expect, onTestFinished, test, vi } from 'vitest';
import { until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { BASE, bare, epoch, frameName, NETWORK, plus, station, textMessage, typeOf } from '../support/rtcm.ts';

async function streaming(settings, first = [station()]) {
  const proxy = await runProxy({ mountpoints: [mountpoint('M', { source: 'other', ...settings })] });
  const client = await proxy.rover('M');
  const counts = proxy.service.proxy.context.counters.upstream('up');
  /** Each call is a read of its own. */
  const send = (...messages) => {
    const awaited = counts.receivedBytes + Buffer.concat(messages.flat()).length;
    proxy.caster.send(...messages);
    return until(() => counts.receivedBytes >= awaited);
  };
  const finish = async () => {
    await send(textMessage('the end'));
    await until(() => client.frames.some((frame) => typeOf(frame) === 1029));
  };
  for (const second of [1, 2, 3]) await send(first, epoch(second));
  await client.observed(6);
  return { client, send, finish };
}

test('messages between epochs keep their order, and go out without an epoch if none comes', async () => {
  const { client, send, finish } = await streaming();
  const before = client.frames.length;
  for (const messages of [bare(1019), station(), bare(1033), epoch(4)]) await send(messages);
  await finish();
  expect(client.frames.slice(before).map(typeOf)).toEqual([1019, 1005, 1033, 1077, 1097, 1029]);
});

test.each([
  ['one after the other', [[station()], [frameName('ITACYL07')], epoch(4)]],
  ['in one read', [[station(), frameName('ITACYL07'), ...epoch(4)]]],
])('a base is not taken to be in a frame that is named after it: %s', async (_, reads) => {
  const { client, send, finish } = await streaming({}, [frameName('ITACYL08'), station()]);
  for (const messages of reads) await send(messages);
  await finish();
  expect(new Set(client.bases.map(String))).toEqual(new Set([String(plus(BASE, NETWORK))]));
});

test('a virtual base from just before the change-over is not shifted', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const virtual = station(BASE, { computed: 1 });
  const { client, send, finish } = await streaming({ since: new Date(Date.now() + 500).toISOString() }, [virtual]);
  await send(virtual);
  vi.setSystemTime(Date.now() + 1000);
  await send(epoch(4));
  await finish();
  expect(client.bases).not.toContainEqual(plus(BASE, NETWORK));
});
