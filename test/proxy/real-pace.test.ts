// Histories at 1 Hz with a base every 10 to 60 s, on the virtual clock. Bases state themselves at 5 s, 15 s and so on.
import { describe, expect, test, vi } from 'vitest';
import { LON, PUBLISH_PORT, paced, stretchesOf } from '../model/paced.ts';
import { servers } from '../model/virtual-net.ts';
import { folderWith, frameWith } from '../support/files.ts';
import { ICY } from '../support/net.ts';
import { placeAt, plus, typeOf } from '../support/rtcm.ts';

vi.mock('node:net', async (original) => ({ ...(await original()), ...(await import('../model/virtual-net.ts')) }));

const mountpoints = (more) => [{ name: '*', upstream: 'up', frame: 'itacyl07', access: 'public', ...more }];
const nearest = (more) => mountpoints({ name: 'NEAR', nearest: '*1', ...more });

/** The caster forgets the mountpoint for a second. */
async function dropFor1s(net, base) {
  base.isDead = true;
  await net.until(net.second + 1);
  setTimeout(() => Object.assign(base, { isDead: false }), 700);
}

describe('a single base that drops for a second', () => {
  test.each([
    ['a rover', mountpoints(), 'A1'],
    ['a rover on its own login', mountpoints({ access: 'upstream' }), 'A1'],
    ['a rover with no frame', mountpoints({ frame: 'none' }), 'A1'],
    ['a nearest rover', nearest(), 'NEAR'],
    ['a nearest rover on its own login', nearest({ access: 'upstream' }), 'NEAR'],
  ])('costs %s only the epochs that it did not send', (_, mountpoints, name) => {
    const bases = { A1: { lat: 41.8, everyS: 60 }, B1: { lat: 42.3 } };
    return paced({ bases, mountpoints }, async (net) => {
      const rover = net.rover(name, 41.8, 'crew:x');
      await net.until(26);
      await dropFor1s(net, bases.A1);
      await net.until(100);
      expect(stretchesOf(rover).slice(1)).toEqual([
        ['none', 26, 27],
        ['A1', 28, 99],
      ]);
    });
  });

  test('stays on the air at the caster that it is published to', () => {
    const bases = { A1: { lat: 41.8, everyS: 60 } };
    const publish = [{ mountpoint: 'A1', url: `ntrip://127.0.0.1:${PUBLISH_PORT}/OLD`, password: 'x' }];
    return paced({ bases, mountpoints: mountpoints(), publish }, async (net) => {
      const sources = [];
      servers.set(PUBLISH_PORT, (socket) => sources.push(net.listen(socket)) && socket.write(ICY));
      await net.until(26);
      await dropFor1s(net, bases.A1);
      await net.until(100);
      expect(sources.map((source) => stretchesOf(source).at(-1))).toEqual([['A1', 28, 99]]);
    });
  });

  test('is not gone on from after more than 30 s', () => {
    const bases = { A1: { lat: 41.8, everyS: 60 } };
    return paced({ bases, mountpoints: mountpoints({ access: 'upstream' }) }, async (net) => {
      const first = net.rover('A1', undefined, 'crew:x');
      await net.until(10);
      first.socket.destroy();
      await net.until(45);
      const second = net.rover('A1', undefined, 'crew:x');
      await net.until(70);
      expect(stretchesOf(second)).toEqual([['A1', 65, 69]]);
    });
  });
});

test('a rover that waits for its base is sent an empty message within every 5 s, and none once it is served', () =>
  paced({ bases: { A1: { lat: 41.8, everyS: 60 } }, mountpoints: mountpoints() }, async (net) => {
    await net.until(6);
    const rover = net.rover('A1');
    await net.until(100);
    const emptyS = [6, ...rover.frames.filter((frame) => typeOf(frame) === 0).map(({ second }) => second), 65];
    expect(
      emptyS
        .slice(1)
        .map((second, index) => second - emptyS[index])
        .filter((gapS) => gapS < 0 || gapS > 4),
    ).toEqual([]);
    expect(stretchesOf(rover)).toEqual([['A1', 65, 99]]);
  }));

test('a sourcetable that takes 4 s delays no rover after the first', () =>
  paced(
    {
      bases: { A1: { lat: 41.8, everyS: 1 } },
      tableDelayS: 4,
      mountpoints: nearest().concat(mountpoints({ access: 'upstream' })),
    },
    async (net) => {
      net.rover('A1', undefined, 'first:x');
      await net.until(200);
      const later = [net.rover('A1', undefined, 'later:x'), net.rover('NEAR', 41.8)];
      await net.until(210);
      expect(later.map(stretchesOf)).toEqual([[['A1', 200, 209]], [['A1', 200, 209]]]);
    },
  ));

describe('under nearest', () => {
  test('a rover on its own login keeps its base while a nearer one is dead, and changes once it has moved', () => {
    const bases = { A1: { lat: 41.8, isDead: true }, B1: { lat: 42 }, C1: { lat: 42.3 } };
    return paced({ bases, mountpoints: nearest({ access: 'upstream' }) }, async (net) => {
      const rover = net.rover('NEAR', 41.8, 'crew:x');
      await net.until(1000);
      rover.lat = 42.3;
      await net.until(1020);
      expect(stretchesOf(rover).map(([name, , lastS]) => `${name} ${lastS}`)).toEqual([
        'B1 999',
        'none 1004',
        'C1 1019',
      ]);
      expect(net.dials).toEqual(['A1', 'B1', 'C1']);
    });
  });

  test('a base that observes no satellite is passed over', () =>
    paced({ bases: { A1: { lat: 41.8, isEmpty: true }, B1: { lat: 42 } }, mountpoints: nearest() }, async (net) => {
      const rover = net.rover('NEAR', 41.8);
      await net.until(200);
      expect(stretchesOf(rover)).toEqual([['B1', 15, 199]]);
    }));

  test('a base that stops observing satellites is left', () => {
    const bases = { A1: { lat: 41.8 }, B1: { lat: 42 } };
    return paced({ bases, mountpoints: nearest() }, async (net) => {
      const rover = net.rover('NEAR', 41.8);
      await net.until(18);
      bases.A1.isEmpty = true;
      await net.until(100);
      expect(stretchesOf(rover).at(-1)).toEqual(['B1', 25, 99]);
    });
  });

  test('a nearer base that is 16 s behind is passed over', () =>
    paced({ bases: { A1: { lat: 41.8 }, B1: { lat: 42, lagS: 16 } }, mountpoints: nearest() }, async (net) => {
      const rover = net.rover('NEAR', 41.8);
      await net.until(20);
      rover.lat = 42;
      await net.until(400);
      expect([stretchesOf(rover), net.dials.includes('B1')]).toEqual([[['A1', 5, 399]], true]);
    }));

  test('a base that states itself once a minute is waited for', () =>
    paced(
      { bases: { A1: { lat: 41.8, everyS: 60 }, B1: { lat: 42, everyS: 60 } }, mountpoints: nearest() },
      async (net) => {
        await net.until(6);
        const rover = net.rover('NEAR', 41.8);
        await net.until(100);
        expect([stretchesOf(rover), net.dials]).toEqual([[['A1', 65, 99]], ['A1']]);
      },
    ));
});

test('a residual rover that sends one position only is closed after timeouts.position', () => {
  const controllers = { plain: { steps: [{ translation: { xyz: [0, 0, 0] } }] } };
  const frame = folderWith({ f: frameWith([{ translation: { xyz: [0, 1, 0] } }], { controllers }) }).path('f');
  return paced(
    { bases: { A1: { lat: 41.8 } }, mountpoints: mountpoints({ frame, delivery: 'residual' }) },
    async (net) => {
      const rover = net.rover('A1', 41.8);
      await net.until(1);
      rover.lat = undefined;
      await net.until(299);
      expect([stretchesOf(rover), rover.socket.destroyed]).toEqual([[['A1', 5, 89]], false]);
      await net.until(302);
      expect([rover.socket.destroyed, net.status().events[0].text]).toEqual([true, 'it sent no position within 300 s']);
    },
  );
});

test('a base that wanders is logged once a minute, and its one audit record says where it ended', () => {
  const at = (second) => plus(placeAt(41.8, LON), [37 * second, 0, 0]);
  return paced({ bases: { A1: { lat: 41.8, everyS: 1, at } }, mountpoints: mountpoints() }, async (net) => {
    const rover = net.rover('A1');
    await net.until(5);
    const before = net.logs.length;
    await net.until(180);
    expect([net.logs.slice(before).map(({ msg }) => msg.slice(0, 15)), rover.from.size]).toEqual([
      ['the base jumped', 'the base jumped'],
      180,
    ]);
    expect(net.status().mountpoints[0].baseJumps).toBe(179);
    rover.socket.destroy();
    await net.until(181);
    const { moves, base, lastBase } = net.logs.findLast(({ audit }) => audit);
    expect([moves, Math.round((lastBase.x - base.x) * 1e4)]).toEqual([178, 37 * 178]);
  });
});
