import iconv from 'iconv-lite';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadConfigFile } from '../../src/proxy/config/load.ts';
import { folderWith } from '../support/files.ts';

const config = (mountpoint = '', upstream = '', rest = '') =>
  `upstreams:\n  up: { url: "ntrip://127.0.0.1:1"${upstream} }\nmountpoints:\n  - { name: A, upstream: up, frame: itacyl07${mountpoint} }\n${rest}`;
const load = (text) => loadConfigFile(folderWith({ 'c.yaml': text }).path('c.yaml'));

test.each([
  [config(', acces: public'), /line 4: unknown key "acces": did you mean "access"\?/],
  [config(', access: pubic'), /line 4: "access" cannot be "pubic": did you mean "public"\?/],
  [config('', ', password: "${NOT_SET_ANYWHERE}"'), /line 2: the environment variable NOT_SET_ANYWHERE is not set/],
  [config('', ', username: op'), /line 4: the upstream has your login, so "access" must say/],
  [config().replace('upstream: up', 'upstream: op'), /line 4: there is no upstream "op": did you mean "up"/],
  [config(', station: RIOZ'), /no station "RIOZ"/],
  [config(', tolerance: 0.01'), /"tolerance" is for residual delivery, and this is shift/],
  [config(', since: 2008-05-30 15:00'), /"since" must be a date and time with a zone/],
  [config(', since: 2008-02-30T15:00Z'), /no such day/],
  [config(', pass: [1077]'), /"pass" is for SSR.*1077 is neither/],
  [config(', pass: [1068-1057]'), /must be message numbers or ranges/],
  [config(', maxPositionAge: 30'), /"maxPositionAge" is for residual and broadcast delivery/],
  [config(', delivery: broadcast, maxPositionAge: never'), /a number of seconds, or none/],
  [config(', delivery: broadcast, announce: true'), /"announce" is for shift delivery/],
  [config(', source: "*"'), /both have a \*/],
  [config(', access: users'), /lists no "users"/],
  [config(', delivery: shift').replace('itacyl07', 'egsa87-helmert'), /beyond maxShift \(5 m\).*residual or broadcast/],
  [config(', delivery: residual').replace('itacyl07', 'jtsk03'), /names no controller set-up/],
  [config().replace('itacyl07', 'nad83-2011'), /state the epoch/],
  [config(', station: RIOS').replace('itacyl07', 'none'), /"station" would do nothing/],
  [config('', '', '  - { name: A, upstream: up, frame: none }'), /line 5: the mountpoint "A" is listed twice/],
  [config('', '', 'listen: [{ port: 70000 }]'), /line 5: "port" must be at most 65535/],
  [config('', '', 'listen: [{ tls: { cert: c.yaml, key: c.yaml } }]'), /not a PEM certificate/],
  [config('', '', 'listen: [{ proxyProtocol: yes }]'), /balancers' addresses/],
  [config('', '', 'admin: { host: 0.0.0.0 }'), /line 5: .*needs a token/],
  [config('', '', 'users: [{ name: a, passwordHash: x }]'), /hash-password/],
  [config('', '', 'users: [{ name: a, password: x, mountpoints: [B] }]'), /no mountpoint "B"/],
  [config('', '', 'format: 2'), /newer version/],
  ['', /"upstreams" is missing/],
])('bad input is refused with its cause (%#)', (text, why) => expect(load(text)).rejects.toThrow(why));

test.each(['*hunter2', '!hunter2 x', '"hunter2\\q"', '@hunter2', '[hunter2]'])(
  'the error for the password %s does not repeat it',
  async (password) => {
    const error = await load(`${config()}users:\n  - name: a\n    password: ${password}\n`).catch((thrown) => thrown);
    expect(error.message).toMatch(/^(?!.*hunter2).*line 7/s);
  },
);

test('values stay as they were written, from the file or the environment, however the file was saved', async () => {
  vi.stubEnv('SECRET', '#a: [b] ${SECRET}');
  onTestFinished(() => void vi.unstubAllEnvs());
  const text = config(', access: public', ', username: 007, password: "${SECRET}$${KEPT}"');
  const withComment = `# Le\xf3n\n${text}`;
  for (const saved of [
    text,
    `\ufeff${text.replaceAll('\n', '\r\n')}`,
    iconv.encode(text, 'utf-16'),
    Buffer.from(withComment, 'latin1'),
    text.replace('  up: ', '\u00a0\u00a0up:\u00a0'),
  ]) {
    expect((await load(saved)).upstreams.get('up').addresses[0].login).toEqual({
      username: '007',
      password: '#a: [b] ${SECRET}${KEPT}',
    });
  }
});
