import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { cli, startCli } from '../support/cli.ts';
import { folderWith } from '../support/files.ts';
import { gga, ICY, rawClient, request, until } from '../support/net.ts';
import { mountpoint, runProxy } from '../support/proxy.ts';
import { BASE, plus, positionOf, RIOS, station } from '../support/rtcm.ts';
import { program } from './tools.ts';

const PHONE = { width: 375, height: 700 };
const withBase = { answer: (call) => call.send(ICY, station()) };

/** `strays` gathers errors, and requests for anything but the page's own origin. */
async function open(url, options) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? program('chromium'),
    args: ['--disable-quic'],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1360, height: 860 }, ...options });
  const strays = [];
  page.on('pageerror', (error) => strays.push(error.message));
  page.on('console', (message) => message.type() === 'error' && strays.push(message.text()));
  page.on('request', (sent) => sent.url().startsWith(url) || strays.push(sent.url()));
  await page.goto(url);
  const shows = (selector, text) =>
    until(async () => (await page.locator(selector).allInnerTexts()).join(' ').includes(text));
  const fitsPhone = async () => {
    await page.setViewportSize(PHONE);
    return page.evaluate(() => document.documentElement.scrollWidth <= window.innerWidth);
  };
  return { page, strays, shows, fitsPhone };
}

test("the demo's status page is live and self-contained, and says when it is not", async () => {
  const demo = startCli(['demo', '--listen', '0', '--admin', '0']);
  const [url] = await until(() => /http:\/\/127.0.0.1:\d+\//.exec(demo.stdout));
  const { page, strays, shows, fitsPhone } = await open(url);
  for (const text of [
    'streaming',
    'station RIOS',
    '4738104.9197',
    '4738104.9167',
    '-35.1, -9.7, -8.6 mm',
    'by broadcast',
  ])
    await shows('article', text);
  await shows('#rovers', 'RTK fixed');
  await shows('#banner', 'Simulated');
  const isDrawn = () =>
    [...document.querySelector('canvas').getContext('2d').getImageData(0, 0, 400, 400).data].some(Boolean);
  expect(await page.evaluate(isDrawn)).toBe(true);
  if (process.env.SCREENSHOT)
    await page.waitForTimeout(20_000).then(() => page.screenshot({ path: process.env.SCREENSHOT, fullPage: true }));
  expect([await fitsPhone(), strays]).toEqual([true, []]);
  demo.child.kill('SIGTERM');
  await shows('#connection', 'not connected');
});

test("with a token and 5,000 rovers, it finds one, and shows a rover's and a caster's words as text", async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const answer = (call) =>
    call.mountpoint === 'pale1' ? call.socket.end(`HTTP/1.1 500 ${markup}\r\n\r\n`) : withBase.answer(call);
  const { port, adminUrl, rover, service } = await runProxy({
    caster: { answer },
    admin: { port: 0, token: 'a-long-admin-token' },
    log: 'silent',
  });
  for (let count = 0; count < 5000; count += 250) {
    for (let index = count; index < count + 250; index++)
      rawClient(port, request('rios1', { after: gga(41 + index / 5000, -5 + (index % 70) / 70) }));
    await until(() => service.proxy.registry.sessions.size === count + 250);
  }
  await rover('rios1', { headers: [`User-Agent: ${markup}`] });
  await rover('pale1');
  const { page, shows, fitsPhone } = await open(`${adminUrl}/`, {
    httpCredentials: { username: 'any', password: 'a-long-admin-token' },
  });
  await shows('#summary', '5,001 rovers');
  await shows('article', markup);
  expect(await page.locator('#rovers tr').count()).toBe(100);
  await page.fill('#filter', 'onerror');
  await shows('#rovers', markup);
  expect([await page.locator('#rovers tr').count(), await page.locator('img').count(), await fitsPhone()]).toEqual([
    1,
    0,
    true,
  ]);
});

test('a browser is a rover by WebSocket', async () => {
  const { port } = await runProxy({
    caster: withBase,
    mountpoints: [mountpoint('rios1', { access: 'users' })],
    users: [{ name: 'ana', password: 'secret' }],
  });
  const { page } = await open(pathToFileURL(folderWith({ 'app.html': '<p>app' }).path('app.html')).href);
  const firstMessage = (url) =>
    new Promise((resolve, reject) => {
      const socket = new WebSocket(url, ['ntrip', `basic.${btoa('ana:secret').replaceAll('=', '')}`]);
      socket.onmessage = async ({ data }) => resolve([...new Uint8Array(await data.arrayBuffer())]);
      socket.onerror = reject;
    });
  expect(positionOf(Buffer.from(await page.evaluate(firstMessage, `ws://127.0.0.1:${port}/rios1`)))).toEqual(
    plus(BASE, RIOS),
  );
});

test("a fit's report leads with the points left out, and needs no other file", async () => {
  const out = folderWith().path();
  await cli(['fit', 'examples/network/new.csv', 'examples/network/old.csv', '--out', out]);
  const { page, strays, fitsPhone } = await open(pathToFileURL(`${out}/report.html`).href);
  expect(await page.locator('h2').first().innerText()).toMatch(/^Accuracy on points left out/);
  expect([await page.locator('figure').count(), await page.locator('.map circle').count()]).toEqual([3, 24]);
  expect([await fitsPhone(), strays]).toEqual([true, []]);
});

test('with hundreds of mountpoints it shows a table with those in trouble first, and the events behind them', async () => {
  const names = Array.from({ length: 300 }, (_, index) => `BASE${index}`);
  const answer = (call) => call.send(ICY, station(call.mountpoint === 'BASE250' ? [0, 0, 0] : BASE));
  const { adminUrl, rover } = await runProxy({
    caster: { answer },
    mountpoints: names.map((name) => mountpoint(name)),
  });
  for (const name of ['BASE1', 'BASE250', '<b>']) await rover(name, { version: 2 });
  const { page, shows, strays, fitsPhone } = await open(`${adminUrl}/`);
  await shows('#mountpoint-rows tr:first-child', 'BASE250');
  await shows('#events', "off the Earth's surface");
  await shows('#events', '<b>');
  if (process.env.SCREENSHOT)
    await page.screenshot({ path: process.env.SCREENSHOT.replace(/\.png$/, '-table.png'), fullPage: true });
  expect([await page.locator('#mountpoint-rows tr').count(), await page.locator('article').count()]).toEqual([300, 0]);
  await page.fill('#filter', 'base250');
  await shows('article', 'surveys in');
  expect([await page.locator('#events tr').count(), await fitsPhone(), strays]).toEqual([1, true, []]);
});
