import { setFlagsFromString } from 'node:v8';

/**
 * For the proxy, whose objects live either for one epoch or for one connection. V8 would grow its young generation to
 * 48 MB and let the old one reach four times what is alive. Collecting more often costs some CPU.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1 --heap-growing-percent=30');
}
