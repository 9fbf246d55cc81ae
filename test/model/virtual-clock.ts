import { vi } from 'vitest';
import { seeded } from '../support/files.ts';
import { servers } from './virtual-net.ts';

export const START_MS = Date.UTC(2026, 0, 1);
const realImmediate = setImmediate;

/** Runs `live` with timers, clocks and jitter that replay exactly. It is handed the seeded numbers too. */
export async function onVirtualClock(seed, live) {
  const { random } = Math;
  const { uniform } = seeded(seed * 7919 + 13);
  uniform();
  vi.useFakeTimers({
    now: START_MS,
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
  });
  Math.random = uniform;
  try {
    return await live(uniform);
  } finally {
    vi.useRealTimers();
    Math.random = random;
    servers.clear();
  }
}

/** Lets time go by. Whatever the sockets carry arrives before each step, and after the last. */
export async function pass(ms, stepMs = ms) {
  for (let passed = 0; passed < ms; passed += stepMs) {
    await new Promise(realImmediate);
    vi.advanceTimersByTime(stepMs);
  }
  await new Promise(realImmediate);
}
